import { formatMs } from '../../contract/duration.js';
import { backoff } from './backoff.js';
import type { Child, Start } from './child.js';

export interface Supervision {
  /** For messages, as in "The worker". */
  name: string;
  start(): Child;
  /** Children load the app at once, but begin to work only after this. */
  gate?: Promise<unknown>;
  /** Whether a child works on until its successor is ready. If not, it is told to stop at once. */
  overlap?: boolean;
  /** How long a child that was replaced may drain. */
  graceMs?: number;
  /** Whether an error in the app leads to a restart, as a crash does. */
  retriesErrors?: boolean;
  /** Called whenever the active child changes, and for each start that fails while no child is active. */
  onChange?(child: Child | undefined, failed: boolean): void;
  /** Called after a restart that followed a crash. */
  onRestart(start: Start): void;
  /** Called when a child that was replaced has exited. */
  onRetired?(): void;
  onNews(message: string): void;
}

export interface Supervisor {
  /** Replaces the child. Returns `undefined` if a newer call has superseded this one. */
  reload(): Promise<Start | undefined>;
  /** Whether a child that was replaced is still finishing its work. */
  isDraining(): boolean;
  stop(graceMs: number): Promise<void>;
}

/**
 * Keeps one child running. After a crash it restarts the child. After an error in the app, it waits for the next
 * `reload`, unless it `retriesErrors`.
 */
export function supervise({
  name,
  start,
  gate,
  overlap,
  graceMs = 0,
  retriesErrors,
  onChange,
  onRestart,
  onRetired,
  onNews,
}: Supervision): Supervisor {
  const living = new Set<Child>();
  const draining = new Set<Child>();
  const nextDelayMs = backoff();
  let working: Child | undefined;
  let starting: Child | undefined;
  let restart: NodeJS.Timeout | undefined;

  function employ(child: Child | undefined): void {
    const previous = working;
    working = child;
    onChange?.(child, false);
    if (!previous || !living.has(previous)) return;
    draining.add(previous);
    void previous.stop(graceMs).then(() => draining.delete(previous) && onRetired?.());
  }

  function restartAfter(how: string): void {
    const delayMs = nextDelayMs();
    onNews(`${name} ended with ${how}. Starting it again in ${formatMs(delayMs)}.`);
    clearTimeout(restart);
    restart = setTimeout(() => void reload().then((outcome) => outcome && onRestart(outcome)), delayMs);
  }

  async function reload(): Promise<Start | undefined> {
    clearTimeout(restart);
    void starting?.stop(0);
    if (overlap) working?.order('outdated');
    else employ(undefined);
    const child = (starting = start());
    living.add(child);
    void gate?.then(() => child.order('go'));
    void child.exited.then((how) => {
      living.delete(child);
      if (working !== child) return;
      employ(undefined);
      if (!starting) restartAfter(how);
    });

    const outcome = await child.started;
    const how = outcome.ready ? undefined : await child.exited;
    if (starting !== child) return undefined;
    starting = undefined;
    if (outcome.ready && living.has(child)) {
      employ(child);
    } else {
      if (!working) onChange?.(undefined, true);
      if (!outcome.appError || retriesErrors) restartAfter(how ?? (await child.exited));
    }
    return outcome;
  }

  return {
    reload,
    isDraining: () => draining.size > 0,
    async stop(withinMs) {
      clearTimeout(restart);
      working = starting = undefined;
      draining.clear();
      for (const child of living) child.order('quit');
      await Promise.all([...living].map((child) => child.stop(withinMs)));
    },
  };
}
