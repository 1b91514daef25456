import { expect, test } from '@jest/globals';
import { startProcess } from '../support/process.js';
import { s3Environment } from '../storage/s3-server.js';

async function printedBy(script: string, env = {}) {
  const [, json] = await startProcess(['--input-type=commonjs', '-e', script], { env }).printed(/^gave (.*)\n/m);
  return JSON.parse(json);
}

test('require() loads the client and the handler, and neither loads an addon, webpack or the S3 SDK', async () => {
  // Each of these is CommonJS, so it shows in this cache however it was loaded.
  const { types, loaded } = await printedBy(`
    const types = [typeof require('outlast/client').connect, typeof require('outlast/http').createHandler];
    console.log('gave', JSON.stringify({ types, loaded: Object.keys(require.cache) }));`);
  expect(types).toEqual(['function', 'function']);
  expect(loaded).toContainEqual(expect.stringContaining('@temporalio/client'));
  expect(loaded.filter((path) => /\.node$|@temporalio\/(worker|core-bridge)|webpack|@aws-sdk/.test(path))).toEqual([]);
});

test('a web server that imports an operation does not load the sandbox half of Temporal', async () => {
  const loaded = await printedBy(`
    require('outlast/workflows');
    console.log('gave', JSON.stringify(Object.keys(require.cache)));`);
  expect(loaded).toContainEqual(expect.stringContaining('patches.js'));
  expect(loaded.filter((path) => path.includes('@temporalio'))).toEqual([]);
});

test('without the S3 SDK, an s3:// storage says what to install', async () => {
  const hide = `export const resolve = (name, context, next) => next(name.replace('@aws-sdk/', '@not-installed/'), context);`;
  const script = `
    require('node:module').register(${JSON.stringify(`data:text/javascript,${encodeURIComponent(hide)}`)});
    import('./dist/storage/storage.js')
      .then(({ openStorage }) => openStorage('s3://test', 'default').store.has('a'))
      .catch((error) => console.log('gave', JSON.stringify(error)));`;
  expect(await printedBy(script, s3Environment('http://127.0.0.1:1'))).toMatchObject({
    code: 'invalid_option',
    fix: 'Run: npm install @aws-sdk/client-s3',
  });
});
