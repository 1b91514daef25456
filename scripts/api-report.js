// Writes the report from the built declarations, so that a change to the public API shows in review. --check only compares.
// Either way, it fails if a public name lacks its hover help.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import ts from 'typescript';
import { missingHelp } from './hover-help.js';

process.chdir(join(import.meta.dirname, '..'));

const REPORT = 'api-report.md';
const entryPoints = Object.entries(JSON.parse(readFileSync('package.json', 'utf8')).exports)
  .filter(([, target]) => target.import)
  .map(([path, target]) => ({
    name: `outlast${path.slice(1)}`,
    file: resolve(target.import.replace(/\.js$/, '.d.ts')),
  }));

const program = ts.createProgram(
  entryPoints.map(({ file }) => file),
  { module: ts.ModuleKind.NodeNext, target: ts.ScriptTarget.ES2023, strict: true, types: ['node'] },
);
const checker = program.getTypeChecker();
const printer = ts.createPrinter({ removeComments: true, newLine: ts.NewLineKind.LineFeed });

const unalias = (symbol) => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol);
const byName = (a, b) => a.name.localeCompare(b.name, 'en');

/** The top-level statements of ours that declare it. */
function statementsOf(symbol) {
  return (symbol.declarations ?? [])
    .map((node) => (ts.isVariableDeclaration(node) ? node.parent.parent : node))
    .filter(
      (node) =>
        node.parent && ts.isSourceFile(node.parent) && resolve(node.parent.fileName).startsWith(resolve('dist')),
    );
}

function print(symbol) {
  return statementsOf(symbol)
    .map((node) => printer.printNode(ts.EmitHint.Unspecified, node, node.getSourceFile()))
    .map((text) => text.replace(/^(export )?(declare )?/, '').replaceAll('    ', '  '))
    .join('\n');
}

/** Adds to the set all that its members name, and all that those name. */
function addNamed(symbols) {
  function visit(node) {
    const symbol = ts.isIdentifier(node) && checker.getSymbolAtLocation(node);
    if (symbol && statementsOf(unalias(symbol)).length > 0) symbols.add(unalias(symbol));
    ts.forEachChild(node, visit);
  }
  for (const symbol of symbols) statementsOf(symbol).forEach(visit);
}

const section = (title, blocks) => `## ${title}\n\n\`\`\`ts\n${blocks.join('\n\n')}\n\`\`\`\n`;

const homes = new Map();
const sections = entryPoints.map(({ name, file }) => {
  const exported = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file))).sort(byName);
  const blocks = exported.map((alias) => {
    const symbol = unalias(alias);
    if (homes.has(symbol)) return `export { ${alias.name} } from '${homes.get(symbol)}';`;
    homes.set(symbol, name);
    return alias.name === symbol.name ? print(symbol) : `// Exported as ${alias.name}.\n${print(symbol)}`;
  });
  return section(name, blocks);
});
const reached = new Set(homes.keys());
addNamed(reached);
const unexported = [...reached].filter((symbol) => !homes.has(symbol)).sort(byName);

const report = [
  '# The public API\n\nWhat each entry point exports. `npm run api` writes this file, and CI fails when it is stale.\n',
  ...sections,
  section('Named above, but not exported', unexported.map(print)),
].join('\n');

if (!process.argv.includes('--check')) writeFileSync(REPORT, report);
else if (!existsSync(REPORT) || readFileSync(REPORT, 'utf8').replaceAll('\r\n', '\n') !== report) {
  console.error(`${REPORT} is stale. Run \`npm run api\`, read the difference, and commit it.`);
  process.exitCode = 1;
}

const missing = [...reached].flatMap((symbol) => missingHelp(symbol.name, statementsOf(symbol), homes.has(symbol)));
if (missing.length > 0) {
  console.error(missing.join('\n'));
  process.exitCode = 1;
}
