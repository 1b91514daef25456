import { randomUUID } from 'node:crypto';
import type { StepContext } from 'outlast/activities';
import { note } from '../log.js';
import { whereabouts } from './whereabouts.js';

export interface Call {
  /** Unique within a run. It is in the step's argument and its result, which is how a history names the call. */
  label: string;
  n: number;
}

type Body<Argument, Value> = (argument: Argument, ctx: StepContext, tryId: string) => Promise<Value>;

/** A step's function that logs when it begins and how it ends. */
export function traced<Argument extends Call, Value>(step: string, body: Body<Argument, Value>) {
  return async (argument: Argument, ctx: StepContext): Promise<Value> => {
    const atMs = Date.now();
    const { runId: run, idempotencyKey, attempt } = ctx;
    const id = randomUUID();
    const { label } = argument;
    const resumedFrom = ctx.resumeFrom<Call>()?.n;
    note({ is: 'begin', try: id, run, label, step, idempotencyKey, attempt, ...whereabouts, atMs, resumedFrom });
    try {
      const value = await body(argument, ctx, id);
      note({ is: 'end', try: id, how: 'returned', atMs: Date.now() });
      return value;
    } catch (error) {
      const reason = (ctx.signal.reason as Error | undefined)?.message;
      note({ is: 'end', try: id, how: ctx.signal.aborted ? 'aborted' : 'threw', reason, atMs: Date.now() });
      throw error;
    }
  };
}
