import type { Problem } from '../../contract/run.js';
import { BUILT_IN } from '../../contract/temporal/formats.js';
import { show } from '../../common/text.js';
import type { Engine } from '../engine.js';
import { type Execution, findWorkflow } from '../status/execution.js';
import { unhandledEvents } from '../status/history.js';
import { gateOf, holdersOf } from './blockers.js';
import { optionalTsToMs } from '../temporal-internals/timestamps.js';

/** A verdict or a cancel may still be on its way to a run that has changed more recently than this. */
const STILL_MS = 2000;
const CACHED_MS = 2000;
/** The search gives up at this many runs. */
const MAX_RUNS = 200;
const MAX_NAMED = 6;

/** A run that cannot continue until one of the runs that it waits for does. */
interface Blocked {
  run: Execution;
  kind: 'children' | 'place' | 'join';
  on: Execution[];
}

const searches = new WeakMap<Engine, Map<string, Promise<Problem | undefined>>>();

/**
 * Whether the run waits only for runs that in turn wait only for each other. Every such cycle has a run that holds a key
 * and waits for its children, and a child that waits for a key. Only those two kinds of run cost any calls.
 */
export async function deadlockOf(engine: Engine, run: Execution): Promise<Problem | undefined> {
  const couldBe = run.facts.gated && (isQueued(run) ? run.parentId !== undefined : run.children?.length);
  if (!couldBe || !isIdle(run) || Date.now() - run.startedMs < STILL_MS) return undefined;

  const recent = searches.get(engine) ?? new Map<string, Promise<Problem | undefined>>();
  searches.set(engine, recent);
  const key = `${run.executionId} ${run.lastEventId}`;
  if (!recent.has(key)) {
    // A diagnosis that cannot be made must not fail the status that it adds to.
    const searching = search(engine, run).catch(() => undefined);
    recent.set(key, searching);
    void searching.then(() => setTimeout(() => recent.delete(key), CACHED_MS).unref());
  }
  return recent.get(key);
}

function isQueued({ facts, state }: Execution): boolean {
  return facts.gated === true && !state.admitted && !state.error;
}

/** A step, a sleep or a signal could let the run end, since it may be racing that against its children. */
function isIdle({ phase, task, steps, state }: Execution): boolean {
  const working = steps.some(({ name }) => name !== `${BUILT_IN}resultOf`);
  return phase === 'open' && !task && !working && !state.waitingFor?.length && !state.retrying?.length;
}

async function search(engine: Engine, start: Execution): Promise<Problem | undefined> {
  const reached = new Map([[start.id, start]]);
  const lanes = new Map<string, string[]>();

  /** Returns the unfinished runs among these, or none as soon as one of them is seen to be active. */
  async function idleAmong(ids: string[]): Promise<Execution[]> {
    const idle: Execution[] = [];
    for (const id of ids) {
      const run = reached.get(id) ?? (await findWorkflow(engine, id));
      if (run?.phase !== 'open') continue;
      if (!isIdle(run) || reached.set(id, run).size > MAX_RUNS) return [];
      idle.push(run);
    }
    return idle;
  }

  async function blockedOf(run: Execution): Promise<Blocked | undefined> {
    if (!isQueued(run)) {
      const { children = [] } = run;
      const on = await idleAmong(children);
      return on.length > 0 && on.length === children.length ? { run, kind: 'children', on } : undefined;
    }
    const { lane, joined } = await gateOf(engine, run);
    if (joined !== undefined) {
      const on = await idleAmong([joined]);
      return on.length > 0 ? { run, kind: 'join', on } : undefined;
    }
    if (!lane || lane.kind === 'debounce') return undefined;
    const holders = lanes.get(lane.id) ?? (await holdersOf(engine, lane.id));
    lanes.set(lane.id, holders);
    const on = holders.includes(run.id) ? [] : await idleAmong(holders);
    // A run that is to be replaced gives up its place, unless it is its rollback that waits.
    const full = lane.kind === 'concurrency' ? on.length >= lane.limit : on.some(({ state }) => state.error);
    return full ? { run, kind: 'place', on } : undefined;
  }

  const all: Blocked[] = [];
  // The map grows as it is read.
  for (const run of reached.values()) {
    const blocked = await blockedOf(run);
    if (!blocked) return undefined;
    all.push(blocked);
  }
  for (const { run } of all) if (!(await isUnchanged(engine, run))) return undefined;
  return deadlockProblem(all);
}

/**
 * The runs were described one after another, so this check also proves that all of them were blocked at the same
 * moment.
 */
async function isUnchanged(engine: Engine, run: Execution): Promise<boolean> {
  for await (const { eventId, eventTime } of unhandledEvents(engine, { ...run, lastEventId: 0 })) {
    return Number(eventId) === run.lastEventId && Date.now() - (optionalTsToMs(eventTime) ?? 0) >= STILL_MS;
  }
  return false;
}

function deadlockProblem(all: Blocked[]): Problem {
  const waits = all.filter(({ kind }) => kind !== 'children').slice(0, MAX_NAMED);
  const sentences = waits.map(({ run, kind, on }) => {
    const others = on.slice(0, MAX_NAMED).map(({ id }) => show(id));
    return `${show(run.id)} waits for ${kind === 'join' ? 'the result of' : 'a place held by'} ${others.join(', ')}.`;
  });
  return {
    code: 'deadlock',
    message: `Runs wait for each other through their children, so none can finish. ${sentences.join(' ')}`,
    fix: 'Cancel one of them, or terminate it if it is already canceling. To prevent this, give children keys that no parent holds.',
  };
}
