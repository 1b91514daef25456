import { log, proxySinks } from '@temporalio/workflow';
import { compact } from '../../common/compact.js';
import type { Log } from '../../contract/log.js';
import {
  logFieldsOf,
  type RunEnd,
  type StoredTrace,
  TRACE_LIMITS,
  type TraceRef,
  type TraceRequest,
  type TraceSinks,
  withinLimit,
} from '../../contract/temporal/trace.js';
import { isReplaying } from '../temporal-internals/is-replaying.js';

/**
 * A run's place in its trace. The run only passes it on, in arguments and memos, which a replay does not compare. So
 * whether a run is traced must never decide which commands it makes.
 */
export class RunTrace {
  private span?: TraceRef;
  private calls: number;
  private children = 0;
  private readonly callsByStep = new Map<string, number>();

  constructor(
    stored: StoredTrace | undefined,
    private readonly run: { isOfFirstRelease: boolean; isChild: boolean; generation: number },
  ) {
    const { calls = 0, ...span } = stored ?? {};
    this.span = stored && !run.isOfFirstRelease ? (span as TraceRef) : undefined;
    this.calls = calls;
  }

  /** The run's logger, which names the trace on each line. */
  get log(): Log {
    if (!this.span) return log;
    const ids = logFieldsOf(this.span);
    const levels = Object.entries(log).map(([level, write]: [string, Log['info']]) => [
      level,
      (message: string, fields?: object) => write(message, { ...ids, ...fields }),
    ]);
    return Object.fromEntries(levels) as Log;
  }

  /** A run needs a span for its start, unless a client or an earlier generation has given it one. */
  request(): TraceRequest | undefined {
    const { span, run } = this;
    const hasOwn = span && !span.isFull && (!run.isChild || run.generation > 1);
    return run.isOfFirstRelease || hasOwn ? undefined : { parent: span };
  }

  /** A worker that does not trace returns no span. */
  adopt(span: TraceRef | undefined): void {
    if (!span || this.run.isOfFirstRelease) return;
    this.span = span;
    this.calls = 0;
  }

  forStep(name: string): TraceRef | undefined {
    if (!this.span) return undefined;
    const count = (this.callsByStep.get(name) ?? 0) + 1;
    this.callsByStep.set(name, count);
    this.calls++;
    return withinLimit(this.span, count, TRACE_LIMITS.callsOfStep);
  }

  forChild(): TraceRef | undefined {
    this.calls++;
    return this.span && withinLimit(this.span, ++this.children, TRACE_LIMITS.children);
  }

  /** An unsampled trace fills up too, so that the sampler decides again about a run that never ends. */
  forNextGeneration(): StoredTrace | undefined {
    const calls = this.calls + 1;
    if (calls < TRACE_LIMITS.callsOfGenerations) return this.span && { ...this.span, calls };
    return this.span && { ...this.span, isFull: true };
  }

  /** Has the worker write the span of this generation. Unlike a step, a sink leaves nothing in the history. */
  end(outcome: RunEnd['outcome'], reason?: RunEnd['error']): void {
    if (!this.span || isReplaying()) return;
    const error = reason && { code: reason.code, message: reason.message };
    const end = compact({ trace: this.span, generation: this.run.generation, outcome, error });
    proxySinks<TraceSinks>().outlastTracing.runEnded(end);
  }
}
