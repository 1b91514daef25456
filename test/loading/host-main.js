// A web app with a worker inside. It prints what a worker could have changed in its process, before and after.
import Module from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { cachedDataVersionTag } from 'node:v8';
import { DefaultLogger, Runtime } from '@temporalio/worker';
import { startWorker } from 'outlast/worker';

const [app, address] = process.argv.slice(2);
const say = (what, value = '') => console.log(`<${what}> ${JSON.stringify(value)}`);
const { db, served } = await import(pathToFileURL(join(app, 'db.js')).href);
const runtime = Runtime.install({ logger: new DefaultLogger('ERROR'), shutdownSignals: [] });
const terminated = new Promise((resolve) => process.on('SIGTERM', resolve));

const state = () => ({
  v8Flags: cachedDataVersionTag(),
  listeners: ['SIGINT', 'SIGTERM', 'unhandledRejection', 'exit'].map((name) => process.listenerCount(name)),
  extensions: Object.keys(Module._extensions),
  hooks: [Module._resolveFilename, Module._extensions['.js'], Error.prepareStackTrace].map(String),
  sourceMaps: process.sourceMapsEnabled,
  env: process.env,
  logger: Runtime.instance().options.userLogger === runtime.options.userLogger,
});
say('before', state());
served.push('by the host');
await db();

const waiting = startWorker({ app, address });
await new Promise((resolve) => process.on('SIGUSR2', resolve).stdin.resume());
process.stdin.destroy();
await waiting.stop();
say('gave up', await waiting.ready.catch(({ code }) => code));

const [first, second] = [startWorker({ app }), startWorker({ app })];
await Promise.all([first.ready, second.ready]);
await first.stop();
say('after', state());
await terminated;
await second.stop();
say('stopped', process.listenerCount('uncaughtException'));
