import type { Engine } from '../engine.js';

export interface Share<T> {
  value: T;
  /** Call once. When the last user leaves, the work's signal aborts. */
  leave(): void;
}

/** Returns a function through which all callers for one run share one piece of work, until the last of them leaves. */
export function sharedPerRun<T>(
  begin: (engine: Engine, id: string, signal: AbortSignal) => T,
): (engine: Engine, id: string) => Share<T> {
  const byEngine = new WeakMap<Engine, Map<string, { value: T; users: number; abort: AbortController }>>();
  return (engine, id) => {
    let byRun = byEngine.get(engine);
    if (!byRun) byEngine.set(engine, (byRun = new Map()));
    let entry = byRun.get(id);
    if (!entry) {
      const abort = new AbortController();
      byRun.set(id, (entry = { value: begin(engine, id, abort.signal), users: 0, abort }));
    }
    entry.users++;
    return {
      value: entry.value,
      leave() {
        if (--entry.users > 0) return;
        byRun.delete(id);
        entry.abort.abort();
      },
    };
  };
}
