import {
  type CallOptions,
  type CancelOptions,
  type Client,
  type FileSource,
  type ListOptions,
  nameOf,
  type SignalOptions,
  type StartOptions,
  type TerminateOptions,
} from '../../contract/client.js';
import { errorFrom, hasCode, OutlastError } from '../../contract/errors.js';
import type { FileRef } from '../../contract/file.js';
import type { AnyContract } from '../../contract/options/contract.js';
import type { Run } from '../../contract/run.js';
import { compact } from '../../common/compact.js';
import { show } from '../../common/text.js';
import { untilReachable } from '../../contract/outages.js';
import { keyAsHeader } from '../../contract/http/idempotency-key.js';
import { type RemoteOptions, Transport } from './transport.js';
import { watchRun } from './watch.js';

/** A client that talks to the HTTP API. It needs only `fetch`, so it runs in a browser too. */
export async function connect(options: RemoteOptions): Promise<Client> {
  const transport = new Transport(options);
  const operationPath = (operation: AnyContract | string): string =>
    `/operations/${segment(nameOf(operation), 'unknown_operation')}`;
  const runPath = (id: string): string => `/runs/${segment(id, 'run_not_found')}`;

  async function start(
    path: string,
    json: unknown,
    { id, idempotencyKey, webhook, signal }: StartOptions = {},
  ): Promise<Run> {
    if (id !== undefined) {
      throw new OutlastError('invalid_request', "A caller over HTTP cannot choose a run's id.", {
        fix: 'Give an idempotencyKey instead.',
      });
    }
    const headers = {
      ...keyHeader(idempotencyKey),
      'Webhook-URL': webhook && (URL.canParse(webhook) ? new URL(webhook).href : '-'),
    };
    return transport.json(path, { method: 'POST', json, headers, signal });
  }

  const calls = {
    start: async (operation: AnyContract | string, input?: unknown, options?: StartOptions) =>
      start(operationPath(operation), input, options),
    retry: async (id: string, options?: StartOptions) => start(`${runPath(id)}/retry`, undefined, options),
    get: async (id: string, { signal }: CallOptions = {}) => transport.json(runPath(id), { signal }),
    async *watch(id: string, { signal }: CallOptions = {}) {
      yield* watchRun(transport, runPath(id), signal);
    },
    async result(id: string, { signal }: CallOptions = {}) {
      let run: Run | undefined;
      for await (run of watchRun(transport, runPath(id), signal));
      if (run?.error) throw errorFrom(run.error, { runId: id });
      if (run && 'result' in run) return run.result;
      // It is either too large for the run to show, or there is none.
      return (await untilReachable(() => transport.json(`${runPath(id)}/result`, { signal }), signal)) ?? undefined;
    },
    signal: async (id: string, name: string, json?: unknown, { idempotencyKey, signal }: SignalOptions = {}) =>
      transport.json(`${runPath(id)}/signals/${segment(name, 'unknown_signal')}`, {
        method: 'POST',
        json,
        headers: keyHeader(idempotencyKey),
        signal,
      }),
    cancel: async (id: string, { reason, signal }: CancelOptions = {}) =>
      transport.json(`${runPath(id)}/cancel`, { method: 'POST', json: reason ? { reason } : undefined, signal }),
    terminate: async (id: string, { reason, signal }: TerminateOptions = {}) =>
      transport
        .json(`${runPath(id)}/terminate`, { method: 'POST', json: reason ? { reason } : undefined, signal })
        .catch(explainMissingOperatorRoute),
    async list({ operation, status, limit, cursor, signal }: ListOptions = {}) {
      const query = compact({ operation: operation && nameOf(operation), status, limit: limit?.toString(), cursor });
      return transport.json(`/runs?${new URLSearchParams(query as Record<string, string>)}`, { signal });
    },
    latest: async (operation: AnyContract | string, { signal }: CallOptions = {}) =>
      transport.json(`${operationPath(operation)}/latest`, { signal }),
    async upload(source, { name, type = 'application/octet-stream', signal }) {
      const request = { method: 'POST', body: bodyOf(source), headers: { 'Content-Type': type }, signal } as const;
      return transport.send(`/files?${new URLSearchParams({ name })}`, request, (response) =>
        transport.jsonOf<FileRef>(response),
      );
    },
    async download(id, file, { signal } = {}) {
      const path = `${runPath(id)}/files/${segment(typeof file === 'string' ? file : file.id, 'file_not_found')}`;
      return transport.send(path, { signal }, async ({ body }) =>
        (body ?? new Blob().stream()).pipeThrough(new TransformStream(), { signal }),
      );
    },
    close: async () => transport.closing.abort(new OutlastError('client_closed', 'The client was closed.')),
  } satisfies Pick<Client, 'upload' | 'download' | 'close'> & Record<keyof Client, unknown>;

  // A contract's types exist for the compiler alone, so nothing here can establish them.
  return calls as unknown as Client;
}

/** A URL drops an empty or a dotted segment, and would then name another route. `code` is the error for that. */
function segment(text: string, code: string): string {
  if (typeof text === 'string' && !/^\.{0,2}$/.test(text)) return encodeURIComponent(text.toWellFormed());
  throw new OutlastError(code, `${show(text)} names nothing.`);
}

/** There is always a key, so that a request which is sent again takes effect once. */
export function keyHeader(given?: string): Record<string, string> {
  return { 'Idempotency-Key': keyAsHeader(given ?? crypto.getRandomValues(new Uint32Array(4)).join('-')) };
}

function explainMissingOperatorRoute(error: unknown): never {
  if (!hasCode(error, 'unknown_route')) throw error;
  throw new OutlastError(error.code, `${error.message} Operator routes are off unless the server turns them on.`, {
    fix: 'Start it with `outlast serve --admin`, or pass admin: true to createHandler.',
  });
}

function bodyOf(source: FileSource): BodyInit {
  if (
    typeof source === 'string' ||
    ArrayBuffer.isView(source) ||
    !(Symbol.asyncIterator in source) ||
    'getReader' in source
  ) {
    return source as BodyInit;
  }
  const chunks = source[Symbol.asyncIterator]();
  return new ReadableStream({
    async pull(controller) {
      const { done, value } = await chunks.next();
      if (done) controller.close();
      else controller.enqueue(typeof value === 'string' ? new TextEncoder().encode(value) : value);
    },
    cancel: async () => void (await chunks.return?.()),
  });
}
