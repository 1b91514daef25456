import { FORMAT } from '../../contract/temporal/formats.js';
import { type StreamRef, streamOf } from '../../storage/stream.js';
import type { Engine } from '../engine.js';
import { callTemporal } from '../call.js';
import { envelopeIn } from '../status/history.js';

/** Finds the stream that a run's steps write to, from the event that started its newest generation. */
export async function findStream(engine: Engine, runId: string, signal?: AbortSignal): Promise<StreamRef> {
  const { history } = await callTemporal(engine, { signal, runId }, () =>
    engine.temporal.workflowService.getWorkflowExecutionHistory({
      namespace: engine.namespace,
      execution: { workflowId: runId },
      maximumPageSize: 1,
    }),
  );
  const started = history?.events?.[0] ?? {};
  const envelope = await envelopeIn(engine, runId, started);
  const given = envelope?.v === FORMAT ? envelope.keyBase : undefined;
  return streamOf(runId, given ?? started.workflowExecutionStartedEventAttributes?.originalExecutionRunId ?? '');
}
