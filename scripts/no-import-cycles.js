// An ESLint rule. Unlike the published ones, it counts an import of types too, since a reader has to follow that as well.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, relative, resolve } from 'node:path';
import ts from 'typescript';

/** The source file that a relative specifier names. */
function targetOf(specifier, importer) {
  if (!specifier.startsWith('.')) return undefined;
  const path = resolve(dirname(importer), specifier);
  return ['.ts', '.tsx']
    .map((ending) => path.replace(/\.js$/, ending))
    .find((file) => /\.tsx?$/.test(file) && existsSync(file));
}

const known = new Map();

function importsOf(file) {
  const text = readFileSync(file, 'utf8');
  if (known.get(file)?.text !== text) {
    const targets = ts.preProcessFile(text).importedFiles.flatMap(({ fileName }) => targetOf(fileName, file) ?? []);
    known.set(file, { text, targets });
  }
  return known.get(file).targets;
}

/** The chain of imports from `file` to `goal`, if there is one. */
function chain(file, goal, seen) {
  if (file === goal) return [file];
  if (seen.has(file)) return undefined;
  seen.add(file);
  for (const next of importsOf(file)) {
    const rest = chain(next, goal, seen);
    if (rest) return [file, ...rest];
  }
  return undefined;
}

export const noImportCycles = {
  meta: { type: 'problem', messages: { cycle: 'This import leads back here: {{ files }}.' } },
  create(context) {
    const seen = new Set();
    function check({ source }) {
      const target = typeof source?.value === 'string' && targetOf(source.value, context.filename);
      const files = target && chain(target, context.filename, seen)?.map((file) => relative(context.cwd, file));
      if (files) context.report({ node: source, messageId: 'cycle', data: { files: files.join(' → ') } });
    }
    return { 'ImportDeclaration, ImportExpression, ExportAllDeclaration, ExportNamedDeclaration': check };
  },
};
