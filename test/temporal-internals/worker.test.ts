/** Each test fails if an upgrade of Temporal changes something that docs/architecture.md lists for the worker or the server. */
import { expect, test } from '@jest/globals';
import { Context } from '@temporalio/activity';
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { TUNING } from '../../dist/local/temporal-internals/dynamic-config.js';
import { earlyAbort } from '../../dist/local/temporal-internals/early-abort.js';
import { bundleHash } from '../../dist/worker/temporal-internals/bundle-hash.js';
import { GLOBALS } from '../../dist/worker/temporal-internals/sandbox-globals.js';
import { temporalCli } from '../support/servers.js';

const sourceOf = (module: string) => readFileSync(createRequire(import.meta.url).resolve(module), 'utf8');

/** Runs a script where the SDK is loaded by Node itself, and returns the JSON that it prints. */
const inNode = (script: string) => JSON.parse(execFileSync(process.execPath, ['-e', script], { encoding: 'utf8' }));

test('the server still knows every dynamic config key', () => {
  const binary = readFileSync(temporalCli);
  expect(Object.keys(TUNING).filter((key) => !binary.includes(key))).toEqual([]);
});

test("an activity's cancelled promise can be replaced, and the SDK then uses the replacement", async () => {
  const context = new (Context as any)({ isLocal: false }, new Promise(() => {})); // eslint-disable-line @typescript-eslint/no-explicit-any
  const { interceptor, abort } = earlyAbort();
  const sleeping = interceptor(context).inbound.execute({}, () => context.sleep(2000));
  abort();
  await expect(sleeping).rejects.toThrow('The worker is stopping.');
});

test('the SDK still logs the two messages that the worker drops', () => {
  expect(sourceOf('@temporalio/worker/lib/activity')).toContain("warn('Activity failed'");
  expect(sourceOf('@temporalio/workflow/lib/logs')).toContain("warn('Workflow failed'");
});

test('the SDK still traces promises through the hook that the worker limits', () => {
  expect(sourceOf('@temporalio/worker/lib/workflow/vm-shared')).toMatch(/\.default\.promiseHooks\.createHook\(/);
});

test("the runtime's state, the sandbox's globals and the bundler's output have the expected shape", () => {
  const seen = inNode(`
    const { bundleWorkflowCode, DefaultLogger, Runtime } = require('@temporalio/worker');
    const sandbox = require('node:vm').createContext();
    require('@temporalio/worker/lib/workflow/vm-shared').injectGlobals(sandbox);
    const state = () => [Runtime.instantiator !== undefined, 'mark' in Runtime.defaultOptions, !!Runtime._instance];
    const runtime = [state(), (Runtime.install({ mark: true, shutdownSignals: [] }), state())];
    bundleWorkflowCode({
      workflowsPath: require.resolve('./dist/worker/bundle/entry.js'),
      logger: new DefaultLogger('ERROR', () => {}),
      webpackConfigHook({ module, devtool }) {
        const rules = module.rules.map(({ test }) => String(test));
        console.log(JSON.stringify({ runtime, rules, devtool, globals: Object.keys(sandbox) }));
        process.exit();
      },
    });
  `);
  expect(seen.runtime).toEqual([
    [false, false, false],
    [true, true, true],
  ]);
  expect(seen.rules).toEqual([String(/\.js$/), String(/\.ts$/)]);
  // URLPattern exists only on newer versions of Node, and the SDK adds AsyncLocalStorage elsewhere.
  const globals = seen.globals.filter((name) => !/^(console|URLPattern|AsyncLocalStorage|__.*)$/.test(name));
  expect([...globals, 'AsyncLocalStorage'].sort()).toEqual(Object.keys(GLOBALS).sort());
  // An inline source map ends the bundle, and is not part of its hash.
  expect(seen.devtool).toMatch(/^inline-/);
  expect(bundleHash({ code: 'a\n//# sourceMappingURL=1' })).toBe(bundleHash({ code: 'a\n//# sourceMappingURL=2' }));
});
