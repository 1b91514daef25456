/** Loads an earlier version of the app's workflow code in place of the deployed one. Generated modules call it. */
import type { WorkflowInterceptors, WorkflowInterceptorsFactory } from '@temporalio/workflow';
import { memoizeText } from '../common/memoize-text.js';
import { MIB } from '../contract/limits.js';
import type { StepPolicy } from '../contract/options/step.js';
import type { LinkedCode } from '../contract/temporal/stored-code.js';
import { operationWorkflow, stepStub, taskWorkflow } from './bundled.js';
import { takePassedCode } from './temporal-internals/passed-code.js';

type Exports = Record<string, Record<string, unknown>>;
type Require = (id: string) => Exports;
type Compiled = (...args: unknown[]) => void;

/** Where the deployed code runs each of its steps, by the step's name. */
type Placements = Record<string, Pick<StepPolicy, 'queue' | 'external'>>;

export interface LoadedCode {
  /** By workflow type. Each is a getter that loads only the files it needs. */
  workflows: object;
  interceptorModules(): object[];
}

/**
 * A module's function holds no state, so runs and versions share it. Versions that use the same library therefore cost
 * its memory only once.
 */
const compilerOf = memoizeText(16 * MIB, (source) => {
  let compiled: Compiled | undefined;
  return (): Compiled => (compiled ??= globalThis.eval(source) as Compiled);
});

/** Returns `undefined` for a run that is on the deployed code. `requireDeployed` is the bundle's own `require`. */
export function loadStoredCode(requireDeployed: Require, placements: Placements = {}): LoadedCode | undefined {
  const code = takePassedCode();
  if (!code) return undefined;
  const placed = (name: string, policy: StepPolicy): StepPolicy =>
    Object.hasOwn(placements, name) ? placedAs(policy, placements[name] as Placements[string]) : policy;
  const stubs = { stepStub: (name: string, policy: StepPolicy) => stepStub(name, placed(name, policy)) };
  const require = requireOf(code, (id) => {
    const exports = requireDeployed(id);
    return (exports.stepStub as unknown) === stepStub ? (stubs as unknown as Exports) : exports;
  });
  if (code.reflectMetadata !== undefined) {
    // The library adds to `Reflect`, which is frozen. Each run has its own globals, so this run gets a copy.
    const methods = Reflect.ownKeys(Reflect).filter((key) => !/metadata|decorate/i.test(String(key)));
    Object.assign(globalThis, { Reflect: Object.fromEntries(methods.map((key) => [key, Reflect.get(Reflect, key)])) });
    require(code.reflectMetadata);
  }
  const workflows = Object.create(null) as object;
  for (const [name, operation] of Object.entries(code.operations)) {
    const get = (): unknown =>
      'policy' in operation
        ? taskWorkflow(name, placed(name, operation.policy))
        : operationWorkflow(require(operation.module), operation.exportName);
    Object.defineProperty(workflows, name, { get });
  }
  const { interceptors } = code;
  return { workflows, interceptorModules: () => interceptors.map((id) => require(id)) };
}

/**
 * A step runs the deployed code, so it goes to the deployed code's queue, which a replay does not compare. A step that
 * was local stays so, since a replay does compare that.
 */
function placedAs(stored: StepPolicy, { queue, external }: Placements[string]): StepPolicy {
  if (!stored.external) return external ? stored : { ...stored, queue };
  return external ? { ...stored, external: { ...stored.external, taskQueue: external.taskQueue } } : stored;
}

/** A `require` that works as webpack's does, with a module cache for this run alone. */
function requireOf({ modules, links, helpers }: LinkedCode, requireDeployed: Require): Require {
  const compilers = new Map(Object.entries(modules).map(([id, source]) => [id, compilerOf(source)]));
  const cache: Record<string, { id: string; loaded: boolean; exports: Exports }> = Object.create(null);
  const require: Require = (id) => {
    if (Object.hasOwn(links, id)) return requireDeployed(links[id] as string);
    if (cache[id]) return cache[id].exports;
    const compile = compilers.get(String(id));
    if (!compile) throw Object.assign(new Error(`Cannot find module '${id}'`), { code: 'MODULE_NOT_FOUND' });
    const module = { id, loaded: false, exports: {} };
    cache[id] = module;
    compile().call(module.exports, module, module.exports, require);
    module.loaded = true;
    return module.exports;
  };
  compilerOf(helpers)()(Object.assign(require, { c: cache }));
  return require;
}

/** The interceptors of several modules as those of one, in the order in which Temporal's SDK would apply them. */
export function mergeInterceptors(modules: { interceptors?: WorkflowInterceptorsFactory }[]): WorkflowInterceptors {
  const all = modules.map(({ interceptors }) => interceptors?.() ?? {});
  return {
    inbound: all.flatMap(({ inbound = [] }) => inbound),
    outbound: all.flatMap(({ outbound = [] }) => outbound),
    internals: all.flatMap(({ internals = [] }) => internals),
  };
}
