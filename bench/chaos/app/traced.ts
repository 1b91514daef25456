import { randomUUID } from 'node:crypto';
import type { StepContext } from 'outlast/activities';
import { note } from '../log.js';
import { whereabouts } from './whereabouts.js';

export interface Call {
  /** Unique within a run. It is in the step's argument and its result, which is how a history names the call. */
  label: string;
  n: number;
}

/** One running of a step's code. */
export interface Trace {
  id: string;
  /** Logs and emits an item that no other attempt emits. */
  emit(what: string): void;
  /** Saves a checkpoint that also lists the items that it covers. */
  checkpoint(state: { n: number; sum?: number }): void;
}

type Body<Argument, Value> = (argument: Argument, ctx: StepContext, trace: Trace) => Promise<Value>;

/** A step's function that logs when it begins and how it ends. Unless it is quiet, it also emits an item at both. */
export function traced<Argument extends Call, Value>(
  step: string,
  body: Body<Argument, Value>,
  { quiet = false } = {},
) {
  return async (argument: Argument, ctx: StepContext): Promise<Value> => {
    const atMs = Date.now();
    const { runId: run, idempotencyKey, attempt } = ctx;
    const id = randomUUID();
    const { label } = argument;
    const { n: resumedFrom, kept } = ctx.resumeFrom<{ n: number; kept: string[] }>() ?? {};
    note({ is: 'begin', try: id, run, label, step, idempotencyKey, attempt, ...whereabouts, atMs, resumedFrom, kept });
    const items = [...(kept ?? [])];
    const trace: Trace = {
      id,
      emit(what) {
        const item = `${label} ${what} ${id}`;
        note({ is: 'emit', try: id, item });
        items.push(item);
        void ctx.emit(item);
      },
      checkpoint: (state) => ctx.checkpoint({ ...state, kept: [...items] }),
    };
    try {
      if (!quiet) trace.emit('began');
      const value = await body(argument, ctx, trace);
      if (!quiet) trace.emit('ended');
      note({ is: 'end', try: id, how: 'returned', atMs: Date.now() });
      // This is how a history names the attempt whose result it has.
      return (value as Partial<Call> | undefined)?.label ? { ...value, try: id } : value;
    } catch (error) {
      const reason = (ctx.signal.reason as Error | undefined)?.message;
      note({ is: 'end', try: id, how: ctx.signal.aborted ? 'aborted' : 'threw', reason, atMs: Date.now() });
      throw error;
    }
  };
}
