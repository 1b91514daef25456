import { type Payload, WorkflowNotFoundError } from '@temporalio/common';
import { hasCode, OutlastError } from '../contract/errors/outlast-error.js';
import { show } from '../common/text.js';
import { abortable } from '../common/abort.js';
import type { Engine } from './engine.js';
import { GRPC, grpcErrorIn, isNamespaceNotFound, reasonOf, unavailable } from './temporal-internals/grpc-errors.js';

/**
 * Calls Temporal, and converts its errors to `OutlastError`s. "Not found" is reported as the run `runId` not existing.
 */
export async function callTemporal<T>(
  engine: Engine,
  { signal, runId }: { signal?: AbortSignal; runId?: string },
  call: () => Promise<T>,
): Promise<T> {
  const signals = [signal, engine.closing.signal];
  for (const each of signals) each?.throwIfAborted();
  // Temporal's SDK never removes its listener from a signal, so each call gets a signal of its own.
  const own = new AbortController();
  const calling = engine.connection.withAbortSignal(own.signal, call);
  const forget = (): boolean => engine.calls.delete(calling);
  engine.calls.add(calling);
  calling.then(forget, forget);
  try {
    return await abortable(calling, ...signals);
  } catch (error) {
    own.abort();
    for (const each of signals) each?.throwIfAborted();
    throw translate(engine, error, runId);
  }
}

export function runNotFound(id: string): OutlastError {
  return new OutlastError('run_not_found', `There is no run ${show(id)}.`, {
    fix: "Check the id. A finished run is forgotten after its namespace's retention period.",
  });
}

/** Resolves to `undefined` where the call would reject with `run_not_found`. */
export async function unlessNotFound<T>(call: Promise<T>): Promise<T | undefined> {
  try {
    return await call;
  } catch (error) {
    if (hasCode(error, 'run_not_found')) return undefined;
    throw error;
  }
}

/** Decodes a payload that came from a raw call. */
export async function decode<T>(engine: Engine, runId: string, payload?: Payload | null): Promise<T | undefined> {
  if (!payload) return undefined;
  const [decoded = {}] = await decodePayloads(engine, runId, [payload]);
  return engine.converter.payloadConverter.fromPayload(decoded);
}

export async function decodePayloads(engine: Engine, runId: string, payloads: Payload[]): Promise<Payload[]> {
  const context = { type: 'workflow', namespace: engine.namespace, workflowId: runId } as const;
  for (const codec of engine.converter.payloadCodecs) payloads = await codec.decode(payloads, context);
  return payloads;
}

function translate(engine: Engine, error: unknown, runId?: string): unknown {
  const cause = (error as Error | undefined)?.cause;
  if (cause instanceof OutlastError) return cause;
  const grpc = grpcErrorIn(error);
  const { address, tls, apiKey, credentials } = engine.connectionOptions;

  if (isNamespaceNotFound(error)) {
    const says = `has no namespace ${show(engine.namespace)}.`;
    return unavailable(address, { says, fix: 'Create it, or correct TEMPORAL_NAMESPACE.' }, error);
  }
  if (runId !== undefined && (error instanceof WorkflowNotFoundError || grpc?.code === GRPC.notFound)) {
    return runNotFound(runId);
  }
  if (!grpc) return error;
  if (grpc.code === GRPC.invalidArgument) {
    return new OutlastError('invalid_request', `Temporal refused the request: ${grpc.details}`, { cause: error });
  }
  return unavailable(address, reasonOf(grpc, Boolean(credentials ?? tls ?? apiKey)), error);
}
