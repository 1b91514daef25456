/** The spans that a worker writes for a run, whose own code cannot reach OpenTelemetry. */
import type { InjectedSinks } from '@temporalio/worker';
import { throttled } from '../common/throttle.js';
import type { TraceRef, TraceRequest, TraceSinks } from '../contract/temporal/trace.js';
import { flushSpans } from '../contract/tracing/flush.js';
import { startSpan } from '../contract/tracing/spans.js';

const FLUSH_EVERY_MS = 500;

const flushSoon = throttled(() => void flushSpans(), FLUSH_EVERY_MS);

/**
 * Writes the span for the start of a run that no client traced, such as a child or a scheduled run. All of the run's
 * spans will be its children, so it is exported before a crash is likely to lose it.
 */
export function writeStartSpan(operation: string, id: string, { parent }: TraceRequest): TraceRef | undefined {
  const attributes = { 'outlast.run.id': id, 'outlast.operation': operation };
  const span = startSpan(`start ${operation}`, { kind: 'producer', attributes, parent });
  if (!span) return undefined;
  span.end();
  flushSoon();
  return span.ref;
}

/** A generation may outlive any process, so its span is written whole once it has ended. */
export const TRACE_SINKS: InjectedSinks<TraceSinks> = {
  outlastTracing: {
    runEnded: {
      fn({ workflowId, workflowType, runStartTime }, { trace, generation, outcome, error }) {
        const span = startSpan(`run ${workflowType}`, {
          kind: 'internal',
          parent: trace,
          startMs: new Date(runStartTime).getTime(),
          attributes: {
            'outlast.run.id': workflowId,
            'outlast.operation': workflowType,
            'outlast.generation': generation,
            'outlast.outcome': outcome,
          },
        });
        if (error && outcome === 'failed') span?.fail(error);
        span?.end();
      },
    },
  },
};
