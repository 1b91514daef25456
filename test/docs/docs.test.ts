import { cpSync, existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { expect, test } from '@jest/globals';
import { startProcess } from '../support/process.js';
import { anchorsOf, frameworkPages, pages, relativeLinksOf, snippetsOf } from './pages.js';

const HINTS = {
  'Cannot find name': 'Define or import it in the block, or declare it in test/docs/assumed/names.d.ts.',
  'Cannot find module': 'Show it in a block that begins `// its/path.ts`, or add it to test/docs/assumed/app/.',
};

/** One app for each page: the assumed files, with the page's blocks laid over them. Gives the page of each block's file. */
function writeApps(folder: string) {
  const pageOf = new Map<string, string>();
  for (const page of pages.filter((each) => !frameworkPages.includes(each))) {
    cpSync('test/docs/assumed/app', join(folder, page), { recursive: true });
    for (const { code, line, extension, path = `line-${line}.${extension}` } of snippetsOf(page)) {
      // A file that is shown twice is imported as it was first shown.
      const file = `${page}/${pageOf.has(`${page}/${path}`) ? path.replace(/ts$/, `${line}.ts`) : path}`;
      mkdirSync(dirname(join(folder, file)), { recursive: true });
      // The padding makes the compiler's line numbers those of the page.
      writeFileSync(join(folder, file), '\n'.repeat(line) + code);
      pageOf.set(file, page);
    }
  }
  return pageOf;
}

test('the code in the docs compiles strictly against the built package', async () => {
  // Inside the checkout, `outlast` resolves through package.json's exports, as it does for a user.
  mkdirSync('.outlast', { recursive: true });
  const folder = mkdtempSync(resolve('.outlast/docs-'));
  try {
    const pageOf = writeApps(folder);
    expect([...pageOf.values()]).toContain('README.md');
    const compilerOptions = {
      strict: true,
      noEmit: true,
      skipLibCheck: true,
      module: 'nodenext',
      moduleDetection: 'force',
      target: 'es2023',
      jsx: 'react-jsx',
      types: ['node'],
    };
    const files = [resolve('test/docs/assumed/names.d.ts'), ...pageOf.keys()];
    writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions, files }));

    const tsc = startProcess([resolve('node_modules/typescript/bin/tsc')], { cwd: folder });
    const code = await tsc.exited;
    const errors = tsc.output.replace(
      /^(.+?)\((\d+),\d+\)/gm,
      (_, file, line) => `${pageOf.get(file) ?? file}:${line}`,
    );
    const hints = Object.entries(HINTS).flatMap(([error, hint]) => (errors.includes(error) ? `${error}? ${hint}` : []));
    if (code !== 0) throw new Error([errors, ...hints].join('\n'));
  } finally {
    rmSync(folder, { recursive: true });
  }
});

test('every relative link and anchor in the docs resolves', () => {
  const links = pages.flatMap((page) => relativeLinksOf(page).map((link) => ({ page, ...link })));
  expect(links.length).toBeGreaterThan(0);
  const broken = links.flatMap(({ page, line, target }) => {
    const [path, anchor] = decodeURI(target).split('#');
    const file = path ? join(dirname(page), path) : page;
    if (!existsSync(file)) return `${page}:${line}: there is no ${file}`;
    if (!anchor || !file.endsWith('.md') || anchorsOf(file).includes(anchor)) return [];
    return `${page}:${line}: ${file} has no #${anchor}, only ${anchorsOf(file).join(', ')}`;
  });
  expect(broken).toEqual([]);
});
