import { existsSync, readdirSync, readFileSync } from 'node:fs';

export const pages = ['README.md', 'CONTRIBUTING.md', ...readdirSync('docs').map((name) => `docs/${name}`)].filter(
  (page) => page.endsWith('.md') && existsSync(page),
);

/** Their code needs a framework, so `npm run check:install` compiles it, in the framework's example. */
export const frameworkPages = ['docs/nestjs.md', 'docs/nextjs.md'];

const FENCE = /^[ \t]*(`{3,})(\w*).*\n([^]*?)^[ \t]*\1$/gm;

const read = (page: string) => readFileSync(page, 'utf8').replaceAll('\r\n', '\n');
const lineAt = (text: string, index: number) => text.slice(0, index).split('\n').length;
const withoutBlocks = (text: string) => text.replace(FENCE, (block) => block.replace(/.+/g, ''));

/** Each fenced block, with its language and the line of its opening fence. */
export function blocksOf(page: string) {
  const text = read(page);
  return [...text.matchAll(FENCE)].map(({ 2: language, 3: code, index }) => ({
    language,
    code,
    line: lineAt(text, index),
  }));
}

/** Each TypeScript block, with the path that its first line names, if any. */
export function snippetsOf(page: string) {
  return blocksOf(page)
    .filter(({ language }) => ['ts', 'tsx', 'typescript'].includes(language))
    .map(({ language, code, line }) => ({
      code,
      extension: language === 'tsx' ? 'tsx' : 'ts',
      line,
      path: /^\s*\/\/ ([\w./-]+\.tsx?)\b/.exec(code)?.[1],
    }));
}

/** Links and images that name no scheme: inline, by reference or in HTML. */
export function relativeLinksOf(page: string) {
  const prose = withoutBlocks(read(page)).replace(/`[^`\n]*`/g, '');
  return [...prose.matchAll(/(?:\]\(|^\[[^\]]+\]: +|\b(?:src|href)=")([^\s)"]+)/gm)]
    .map(({ 1: target, index }) => ({ target, line: lineAt(prose, index) }))
    .filter(({ target }) => !/^[a-z]+:/.test(target));
}

/** As GitHub makes them from headings. */
export function anchorsOf(page: string) {
  const anchors: string[] = [];
  for (const [, heading] of withoutBlocks(read(page)).matchAll(/^#+ +(.*)$/gm)) {
    const words = heading.toLowerCase().replace(/\]\(.*?\)|[^\p{L}\p{N} _-]/gu, '');
    const slug = words.replaceAll(' ', '-');
    let anchor = slug;
    for (let repeat = 1; anchors.includes(anchor); repeat++) anchor = `${slug}-${repeat}`;
    anchors.push(anchor);
  }
  return anchors;
}
