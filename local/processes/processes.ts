import { abortable, delay } from '../../common/abort.js';
import { errorFrom, OutlastError } from '../../contract/errors/outlast-error.js';
import type { Log } from '../../contract/log.js';
import { duration } from '../../contract/options/rules.js';
import { type Listener, servePages } from '../../worker/health/listen.js';
import { serveProbes } from '../../worker/health/probes.js';
import { stopPlan } from '../../worker/stop-plan.js';
import { type Child, type Start, startChild } from '../supervisor/child.js';
import type { ChildMessage } from '../supervisor/messages.js';
import { supervise, type Supervisor } from '../supervisor/supervisor.js';
import { collectMetrics } from './metrics.js';
import { areAllIdle, healthOf, type ProcessSettings, type Slot } from './status.js';

/** After its drain, a process has this long to report its steps and close its resources. One that takes longer is blocked. */
const STOP_MS = 30_000;
/** Under `runFor`, the parent stops first, so that it does not take its children's exits for crashes. */
const HEAD_START_MS = 50;
const STARTING = { state: 'starting', isIdle: false, metricsPort: undefined } as const;

export interface ProcessesOptions {
  processes: number;
  app: string;
  /** In milliseconds, as is `runFor`. */
  drain: number;
  runFor?: number;
  sinceMs: number;
  healthPort?: number;
  metricsPort?: number;
}

interface Hooks {
  log: Log;
  /** Aborting it drains all processes. */
  signal: AbortSignal;
  /** Called once, when every process takes work. */
  onReady(fields: { operations?: string; pids: string; metricsPort?: number }): void;
}

/**
 * Runs several worker processes until they are stopped, all idle, or out of time. Options that are not listed are passed on
 * to each. It rejects if a process fails its first start, if none can start any more, or if one does not stop cleanly.
 */
export async function runProcesses(all: ProcessesOptions, { log, signal, onReady }: Hooks): Promise<void> {
  const { processes, healthPort, metricsPort, ...options } = all;
  if (options.runFor !== undefined) duration(1000)(options.runFor, { owner: 'the worker', path: ['runFor'] });
  const plan = options.runFor === undefined ? undefined : stopPlan(options.runFor, options.drain);
  const msUntil = (atMs = Infinity): number => Math.max(0, options.sinceMs + atMs - Date.now());
  const ending = new AbortController();
  const stopping = AbortSignal.any([signal, ending.signal]);
  const children = new Map<Slot, Child>();
  const slots = Array.from({ length: processes }, (_, index): Slot => {
    return { ...STARTING, number: index + 1, restarts: -1, hasBeenReady: false, heardMs: 0, isFailing: false };
  });
  let failure: OutlastError | undefined;

  function end(error?: OutlastError): void {
    if (!stopping.aborted) failure = error;
    ending.abort();
  }

  function onMessage(slot: Slot, message: ChildMessage): void {
    if (message.type === 'status') Object.assign(slot, message.status, { heardMs: performance.now() });
    if (message.type === 'ready') Object.assign(slot, { hasBeenReady: true, isFailing: false });
    if (message.type === 'mistake' && slot.hasBeenReady) {
      const error = errorFrom(message.error);
      if (stopping.aborted && slot.state === 'draining') failure ??= error;
      slot.isFailing = slot.state === 'starting';
      if (slots.every(({ isFailing }) => isFailing)) end(error);
      if (!stopping.aborted) log.error(error.message, { process: slot.number, fix: error.fix });
    }
    if (areAllIdle(slots)) end();
  }

  function start(slot: Slot): Child {
    const settings: ProcessSettings = { number: slot.number, hasMetrics: metricsPort !== undefined, options };
    const child = startChild({
      module: new URL('./process-main.js', import.meta.url),
      args: [JSON.stringify(settings)],
      // The processes cannot share a debugger's port.
      nodeArgs: process.execArgv.filter((flag) => !flag.startsWith('--inspect')),
      env: process.env,
      stopsWhileStarting: true,
      onMessage: (message) => children.get(slot) === child && onMessage(slot, message),
    });
    slot.restarts++;
    children.set(slot, child);
    void child.exited.then((how) => {
      if (stopping.aborted && slot.state !== 'starting' && how !== 'exit code 0') failure ??= notDrained(slot, how);
      Object.assign(slot, STARTING);
    });
    return child;
  }

  const supervisors = slots.map((slot): Supervisor => {
    const onNews = (news: string): unknown => slot.hasBeenReady && !stopping.aborted && log.warn(news);
    const onRestart = ({ ready }: Start): unknown =>
      ready && log.info(`Process ${slot.number} is ready again.`, { pid: children.get(slot)?.pid });
    return supervise({
      name: `Process ${slot.number}`,
      start: () => start(slot),
      retriesErrors: true,
      onNews,
      onRestart,
    });
  });

  async function startFirstTime(slot: Slot): Promise<Start> {
    const outcome = await abortable(supervisors[slot.number - 1]!.reload(), stopping);
    if (outcome?.ready) return outcome;
    end(outcome?.appError ?? notStarted(slot, await children.get(slot)!.exited));
    throw stopping.reason;
  }

  const endAt = (atMs: number, error?: OutlastError): unknown =>
    delay(msUntil(atMs), stopping).then(
      () => end(error),
      () => {},
    );
  const listeners: Listener[] = [];
  try {
    if (healthPort !== undefined)
      listeners.push(await serveProbes(healthPort, () => healthOf(slots, stopping.aborted, performance.now()), log));
    const metrics = metricsPort === undefined ? undefined : await serveMetrics(metricsPort, slots);
    if (metrics) listeners.push(metrics);

    if (plan) endAt(plan.endAtMs, notStarted(slots[0]!, 'no time left'));
    // The first goes alone, so that an app with an error fails once, and the others find its bundle in the cache.
    const { operations } = await startFirstTime(slots[0]!);
    if (plan) endAt(plan.stopAtMs - HEAD_START_MS);
    await Promise.all(slots.slice(1).map(startFirstTime));
    onReady({ operations, pids: [...children.values()].map(({ pid }) => pid).join(','), metricsPort: metrics?.port });
    await delay(Infinity, stopping);
  } catch (error) {
    if (!stopping.aborted) throw error;
  } finally {
    const killAtMs = plan && (plan.endAtMs + (options.runFor ?? 0)) / 2;
    const graceMs = Math.min(options.drain + STOP_MS, msUntil(killAtMs));
    await Promise.all(supervisors.map((supervisor) => supervisor.stop(graceMs)));
    for (const listener of listeners) listener.close();
  }
  if (failure) throw failure;
}

function serveMetrics(port: number, slots: Slot[]): Promise<Listener> {
  return servePages(
    { port, use: 'metrics', flag: '--metrics-port' },
    { '/metrics': async () => ({ status: 200, text: await collectMetrics(slots) }) },
  );
}

function notStarted({ number }: Slot, how: string): OutlastError {
  return new OutlastError('invalid_app', `Process ${number} ended with ${how} before it was ready.`, {
    fix: 'See what it printed above, and check that the app does not exit, block or run out of memory as it loads.',
  });
}

function notDrained({ number }: Slot, how: string): OutlastError {
  return new OutlastError('worker_lost', `Process ${number} ended with ${how} before it had drained.`, {
    fix: 'Give a step that blocks the event loop { isolate: true }. The next worker resumes the steps.',
  });
}
