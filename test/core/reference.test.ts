import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from '@jest/globals';

test('the reference and the type ErrorCode list every error code that the product raises', () => {
  const reference = readFileSync('docs/reference.md', 'utf8');
  const built = readdirSync('dist', { recursive: true }).filter(
    (name) => name.endsWith('.js') && !name.includes('console'),
  );
  // The examples in doc comments throw codes of a user's own.
  const source = built.map((name) => readFileSync(`dist/${name}`, 'utf8').replace(/^ *\* .*/gm, '')).join('\n');
  const codes = new Set([...source.matchAll(/(?:OutlastError\(\s*|code: )'([a-z_]+)'/g)].map(([, code]) => code));
  expect(codes.size).toBeGreaterThan(40);
  const typed = [...readFileSync('contract/errors/codes.ts', 'utf8').matchAll(/'([a-z_]+)'/g)].map(([, code]) => code);
  expect([...codes].filter((code) => !typed.includes(code))).toEqual([]);
  expect(typed.filter((code) => !reference.includes(`\`${code}\``))).toEqual([]);
});
