import { toOutlastError } from '../../contract/temporal/failure.js';
import type { TraceRef } from '../../contract/temporal/trace.js';
import { activeTrace, isTracing, startSpan } from '../../contract/tracing/spans.js';
import type { Engine } from '../engine.js';
import { findWorkflow } from '../status/execution.js';

interface Start {
  name: string;
  id: string;
  retryOf?: string;
  signal?: AbortSignal;
}

/**
 * Creates a run inside the span that its steps will be children of. The span ends at once, so that a later crash does
 * not lose it. `create` stores the trace, and returns whether the run is new.
 */
export async function inStartSpan(
  engine: Engine,
  { name, id, retryOf, signal }: Start,
  create: (trace?: TraceRef) => Promise<boolean>,
): Promise<boolean> {
  if (!isTracing()) return create();
  const retried = retryOf === undefined ? undefined : (await findWorkflow(engine, retryOf, signal))?.facts.trace;
  const span = startSpan(`start ${name}`, {
    kind: 'producer',
    attributes: { 'outlast.run.id': id, 'outlast.operation': name, 'outlast.retry_of': retryOf },
    parent: retried ?? 'active',
    link: retried && activeTrace(),
  });
  try {
    const created = await create(span?.ref);
    if (!created) span?.set({ 'outlast.repeated': true });
    return created;
  } catch (error) {
    span?.fail(toOutlastError(error, 'unavailable'));
    throw error;
  } finally {
    span?.end();
  }
}
