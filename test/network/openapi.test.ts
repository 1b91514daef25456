import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { Validator } from '@seriousme/openapi-schema-validator';
import { contract } from 'outlast';
import { z } from 'zod';
import { operations, serve } from '../http/serve.js';
import { openSite, type Site } from '../support/site.js';

const folder = z.object({
  name: z.string(),
  get children() {
    return z.array(folder);
  },
});
const tree = contract({
  name: 'tree',
  input: folder,
  output: z.object({ root: folder, at: z.date(), bytes: z.bigint() }),
});

let site: Site;
let document;
beforeAll(async () => {
  site = await openSite();
  const api = await serve({ client: site.client, operations: [...operations, tree], admin: true });
  document = (await api.get('/openapi.json')).body;
  await api.close();
});
afterAll(() => site.close());

test('the document is valid OpenAPI 3.1', async () => {
  const validator = new Validator();
  expect(await validator.validate(document)).toEqual({ valid: true });
  expect(validator.version).toBe('3.1');
});

test('a generator makes typed inputs, results and signals of it, which compile', async () => {
  const [source, types, use] = ['openapi.json', 'api.ts', 'use.ts'].map((name) => join(site.folder, name));
  writeFileSync(source, JSON.stringify(document));
  const run = async (...args) => {
    const tool = site.startProcess(args);
    expect({ code: await tool.exited, output: tool.output }).toMatchObject({ code: 0 });
  };
  await run('node_modules/openapi-typescript/bin/cli.js', source, '-o', types);
  writeFileSync(
    use,
    `import type { paths } from './api';
    type Json<T> = NonNullable<T> extends { content: { 'application/json': infer Body } } ? Body : never;
    type Tree = paths['/operations/tree']['post'];
    type Vote = paths['/runs/{id}/signals/vote']['post'];
    export const input: Json<Tree['requestBody']> = { name: 'a', children: [{ name: 'b', children: [] }] };
    // @ts-expect-error
    export const badInput: Json<Tree['requestBody']> = { name: 'a', children: [{ name: 1, children: [] }] };
    export const read = ({ result }: Json<Tree['responses'][202]>): string[] => (result ? [result.at, result.bytes, result.root.children[0].name] : []);
    export const vote: Json<Vote['requestBody']> = { by: 'Ada' };
    // @ts-expect-error
    export const badVote: Json<Vote['requestBody']> = { by: 1 };
    export const answer = (run: Json<paths['/runs/{id}']['get']['responses'][200]>): number | undefined =>
      run.operation === 'held' ? run.result?.answer : undefined;`,
  );
  await run('node_modules/typescript/bin/tsc', '--ignoreConfig', '--noEmit', '--strict', '--lib', 'es5', use);
});
