// As `outlast check`, with the sandbox's limits as its second argument. It prints the outcome as JSON.
import { createLogger, loadApp } from 'outlast/worker';
import { closeEngine, openEngine } from '../../dist/client/engine.js';
import { checkApp } from '../../dist/worker/check/check.js';
import { installRuntime } from '../../dist/worker/temporal-internals/runtime.js';

installRuntime(createLogger({ level: 'silent' }));
const engine = openEngine();
const outcome = await checkApp(await loadApp(process.argv[2]), engine, JSON.parse(process.argv[3]));
await closeEngine(engine);
console.log(`checked ${JSON.stringify(outcome)}`);
