/**
 * swc compiles one file at a time, so it takes every type in decorator metadata for a class that is loaded already. That
 * fails for an imported interface and in circular imports, and is wrong for an imported enum. This repairs its output.
 */
import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, resolve } from 'node:path';
import type * as Acorn from 'acorn';
import { createPathsMatcher, type TsConfigResult } from 'get-tsconfig';
import { MAYBE_TYPES } from './stand-ins.js';

/** As in `typeof Repo === "undefined" ? Object : Repo`. The groups are the name, and any `.Member` after it. */
const REFERENCE = /(?:typeof [\w$.]+ === "undefined"(?: \|\| )?)+ \? Object : ([\w$]+)([\w$.]*)/g;
const IMPORT = /^import .+ from .+;$/gm;

/** Returns what tsc would have emitted for a value: a class, the type of an enum's members, or else `Object`. */
const DESIGN_TYPE = `
function _outlastDesignType(read) {
  let type;
  try { type = read(); } catch { return Object; }
  if (typeof type === 'function') return type;
  const kinds = new Set(Object.values(type ?? {}).map((member) => typeof member));
  if (kinds.size === 1 && kinds.has('string')) return String;
  return kinds.size === 2 && kinds.has('string') && kinds.has('number') ? Number : Object;
}`;

interface Binding {
  statement: string;
  specifier: string;
  /** The export's name, unless the whole module is imported. */
  imported?: string;
}

/** `code` is an ES module. Its lines keep their numbers. */
export function repairDesignTypes(code: string, file: string, tsconfig?: TsConfigResult): string {
  const bindings = new Map([...code.matchAll(IMPORT)].flatMap(([statement]) => bindingsOf(statement)));
  const namespaces = new Map<string, string>();

  const repaired = code.replace(REFERENCE, (_, name: string, members: string) => {
    const binding = bindings.get(name);
    const source = binding ? ownSource(binding.specifier, file, tsconfig) : readFileSync(file, 'utf8');
    // As with tsc, a file is not loaded only for a type, because that could create a circular import.
    const known = members === '' ? declaredType(binding?.imported ?? name, source) : undefined;
    if (known) return known;
    if (!binding) return `_outlastDesignType(() => ${name}${members})`;

    const { statement, specifier, imported } = binding;
    const namespace = `_outlastTypes${[...bindings.values()].findIndex((each) => each.statement === statement)}`;
    namespaces.set(statement, ` import * as ${namespace} from ${JSON.stringify(MAYBE_TYPES + specifier)};`);
    return `_outlastDesignType(() => ${namespace}${imported ? `[${JSON.stringify(imported)}]` : ''}${members})`;
  });
  if (repaired === code) return code;
  return repaired.replace(IMPORT, (statement) => statement + (namespaces.get(statement) ?? '')) + DESIGN_TYPE;
}

function bindingsOf(statement: string): [string, Binding][] {
  // Loaded here, since every app's hooks import this file.
  const { parse } = createRequire(import.meta.url)('acorn') as typeof Acorn;
  try {
    const { source, specifiers } = parse(statement, { ecmaVersion: 'latest', sourceType: 'module' })
      .body[0] as Acorn.ImportDeclaration;
    return specifiers.map((each) => {
      const named = each.type === 'ImportSpecifier' && each.imported.type === 'Identifier' && each.imported.name;
      const imported = named || (each.type === 'ImportDefaultSpecifier' ? 'default' : undefined);
      return [each.local.name, { statement, specifier: String(source.value), imported }];
    });
  } catch {
    // It was a line of a comment or a template.
    return [];
  }
}

/** The text of the project's own TypeScript file that a specifier names, or none. */
function ownSource(specifier: string, importer: string, tsconfig?: TsConfigResult): string {
  const paths = specifier.startsWith('.')
    ? [resolve(dirname(importer), specifier)]
    : ((tsconfig && createPathsMatcher(tsconfig)?.(specifier)) ?? []);
  const file = paths
    .map((path) => path.replace(/\.[cm]?[jt]sx?$/, ''))
    .flatMap((stem) => ['.ts', '.tsx', '.mts', '.cts', '/index.ts'].map((ending) => stem + ending))
    .find((path) => existsSync(path));
  return file ? readFileSync(file, 'utf8') : '';
}

/** The constructor that stands for a name, if the source declares it as an interface or an alias, and not as a value. */
function declaredType(name: string, source: string): string | undefined {
  const declared = (keywords: string, rest = ''): RegExpExecArray | null =>
    new RegExp(`^(?:export |declare |abstract )*(?:${keywords}) ${name.replaceAll('$', '\\$')}\\b${rest}`, 'm').exec(
      source,
    );
  if (!declared('interface|type') || declared('class|const|let|var|function|enum')) return undefined;
  const alias = declared('type', String.raw`\s*=\s*\|?((?:[^;\n]|\n\s*\|)+)`)?.[1] ?? '';
  const kinds = new Set(alias.split('|').map((member) => primitiveOf(member.trim())));
  return kinds.size === 1 ? [...kinds][0] : 'Object';
}

function primitiveOf(type: string): string {
  if (/^(string|(['"`]).*\2)$/.test(type)) return 'String';
  if (/^(number|-?[\d._]+)$/.test(type)) return 'Number';
  if (/^(boolean|true|false)$/.test(type)) return 'Boolean';
  return /^[\w$.]+\[\]$/.test(type) ? 'Array' : 'Object';
}
