import { expect, test } from '@jest/globals';
import { startProcess } from '../support/process.js';

test('types are inferred from a contract to its callers', async () => {
  const flags = '--ignoreConfig --noEmit --strict --skipLibCheck --module nodenext --target es2023 --types node';
  const files = ['continuing', 'inferred', 'libraries', 'mcp', 'zod-types'].map((name) => `test/apps/types/${name}.ts`);
  const tsc = startProcess(['node_modules/typescript/bin/tsc', ...flags.split(' '), ...files]);
  const code = await tsc.exited;
  expect({ code, output: tsc.output }).toEqual({ code: 0, output: '' });
});
