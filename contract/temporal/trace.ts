/** How a run remembers its trace. It is plain data, of the same version as the memo, terms or call that holds it. */

/** A span, as the headers of W3C Trace Context name it. */
export interface TraceRef {
  traceparent: string;
  tracestate?: string;
  /** The span's trace is full. What comes next begins a trace of its own, with a link to this span. */
  isFull?: true;
}

export interface StoredTrace extends TraceRef {
  /** How many calls the run's earlier generations have added to the trace. */
  calls?: number;
}

/** Asks the worker that accepts a run for a span that stands for the run's start. */
export interface TraceRequest {
  parent?: TraceRef;
}

/** What a run tells its worker when a generation ends. It is not stored. */
export interface RunEnd {
  trace: TraceRef;
  generation: number;
  outcome: 'succeeded' | 'continued' | 'canceled' | 'failed';
  error?: { code: string; message: string };
}

/** The sink through which it does so. */
export type TraceSinks = { outlastTracing: { runEnded(end: RunEnd): void } };

/** How much of each kind one run adds to its trace. No command depends on these, so they are free to change. */
export const TRACE_LIMITS = {
  callsOfStep: 1000,
  attemptsOfCall: 100,
  itemsOfMap: 1000,
  children: 100,
  callsOfGenerations: 1000,
} as const;

export interface SpanIds {
  traceId: string;
  spanId: string;
  traceFlags: number;
}

export function spanIdsOf({ traceparent }: TraceRef): SpanIds {
  const [, traceId = '', spanId = '', flags = ''] = traceparent.split('-');
  return { traceId, spanId, traceFlags: parseInt(flags, 16) };
}

export function traceparentOf({ traceId, spanId, traceFlags }: SpanIds): string {
  return `00-${traceId}-${spanId}-${traceFlags.toString(16).padStart(2, '0')}`;
}

/** Marks the trace as full past the limit. An unsampled one holds no spans, and what leaves it might be sampled. */
export function withinLimit(trace: TraceRef, count: number, limit: number): TraceRef {
  return count > limit && spanIdsOf(trace).traceFlags & 1 ? { ...trace, isFull: true } : trace;
}

/** The fields of a log line, under the names that OpenTelemetry gives them. */
export function logFieldsOf(trace: TraceRef | undefined): { trace_id?: string; span_id?: string } {
  if (!trace) return {};
  const { traceId, spanId } = spanIdsOf(trace);
  return { trace_id: traceId, span_id: spanId };
}
