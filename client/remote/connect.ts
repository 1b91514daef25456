import {
  type CallOptions,
  type Client,
  type CountOptions,
  type FileSource,
  type ListOptions,
  nameOf,
  type ResumeOptions,
  type RetryRunOptions,
  type SignalOptions,
  type StartOptions,
} from '../../contract/client.js';
import { errorFrom, hasCode, OutlastError } from '../../contract/errors/outlast-error.js';
import type { FileRef } from '../../contract/file.js';
import type { InspectOptions, TimelineOptions } from '../../contract/inspection.js';
import type { AnyContract } from '../../contract/options/contract.js';
import { orderOf } from '../../contract/order.js';
import type { Run } from '../../contract/run.js';
import type { StreamOptions } from '../../contract/stream.js';
import { untilReachable } from '../../contract/errors/outages.js';
import type { ApiIndex, QuestionList, RunCount } from '../../contract/http/bodies.js';
import { hasRoute, retryWithResumeIsOff } from '../../contract/http/operator-routes.js';
import { explainRejectedSearch, filterQuery, listQuery } from '../../contract/http/filter-query.js';
import { withOrder } from '../../contract/http/order-headers.js';
import { explainRejectedGuard } from '../../contract/http/start-guard.js';
import { withTags } from '../../contract/http/tags-header.js';
import { type Endpoint, endpoint, type Route, ROUTES, withQuery } from '../../contract/http/routes.js';
import { runVerbMethods, type RunVerbOptions } from '../../contract/http/run-verbs.js';
import { operatorMethods } from './operator-methods.js';
import { explainMissingOperatorRoute, keyHeader, runId, segment } from './request-parts.js';
import { StreamReader } from './stream.js';
import { withTraceHeaders } from '../../contract/tracing/propagate.js';
import { type RemoteOptions, Transport } from './transport.js';
import { watchRun } from './watch.js';

export { keyHeader };

/**
 * Creates a client for Outlast's HTTP API. It needs only `fetch`, so it also runs in a browser.
 *
 * @example
 * const client = await connect({ url: 'https://example.com/jobs', token: process.env.OUTLAST_API_KEY });
 * const run = await client.start('report', { pages: 30 });
 * console.log(await client.result(run.id));
 */
export async function connect(options: RemoteOptions): Promise<Client> {
  const transport = new Transport(options);
  const ofOperation = (route: Route, operation: AnyContract | string): Endpoint =>
    endpoint(route, segment(nameOf(operation), 'unknown_operation'));
  const ofRun = (route: Route, id: string): Endpoint => endpoint(route, runId(id));

  async function start(
    to: Endpoint,
    json: unknown,
    { id, idempotencyKey, webhook, tags, signal, ...order }: StartOptions = {},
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
    const ordered = withOrder(withTags(headers, tags), orderOf(order));
    return withTraceHeaders((trace) =>
      transport.json<Run>(to, { json, headers: { ...trace, ...ordered }, signal }).catch(explainRejectedGuard),
    );
  }

  const calls = {
    start: async (operation: AnyContract | string, input?: unknown, options?: StartOptions) =>
      start(ofOperation(ROUTES.start, operation), input, options),
    async retry(id: string, options?: RetryRunOptions) {
      const { resume, signal } = options ?? {};
      if (resume) await requireResumeRoute(transport, signal);
      return start(ofRun(ROUTES.retryRun, id), resume ? { resume } : undefined, options);
    },
    resume: async (id: string, { idempotencyKey, signal }: ResumeOptions = {}) =>
      transport
        .json(ofRun(ROUTES.resumeRun, id), { headers: keyHeader(idempotencyKey), signal })
        .catch(explainMissingOperatorRoute),
    get: async (id: string, { signal }: CallOptions = {}) => transport.json(ofRun(ROUTES.getRun, id), { signal }),
    async *watch(id: string, { signal }: CallOptions = {}) {
      yield* watchRun(transport, runId(id), signal);
    },
    async *stream(id: string, { after, signal }: StreamOptions = {}) {
      for await (const events of new StreamReader(runId(id), after).readAll(transport, signal)) {
        for (const event of events) {
          signal?.throwIfAborted();
          yield event;
        }
      }
    },
    timeline: async (id: string, { after, limit, signal }: TimelineOptions = {}) =>
      transport.json(withQuery(ofRun(ROUTES.getTimeline, id), { after, limit: limit?.toString() }), { signal }),
    async inspect(id: string, entryId: string, { full, signal }: InspectOptions = {}) {
      const to = endpoint(ROUTES.inspectStep, runId(id), segment(entryId, 'invalid_request'));
      return transport
        .json(withQuery(to, { full: full ? 'true' : undefined }), { signal })
        .catch(explainMissingOperatorRoute);
    },
    questions: async (id: string, { signal }: CallOptions = {}) =>
      (await transport.json<QuestionList>(ofRun(ROUTES.listQuestions, id), { signal })).questions,
    async result(id: string, { signal }: CallOptions = {}) {
      let run: Run | undefined;
      for await (run of watchRun(transport, runId(id), signal));
      if (run?.error) throw errorFrom(run.error, { runId: id });
      if (run && 'result' in run) return run.result;
      // Either the result is too large to be included in the run, or there is no result.
      return (await untilReachable(() => transport.json(ofRun(ROUTES.getResult, id), { signal }), signal)) ?? undefined;
    },
    signal: async (id: string, name: string, json?: unknown, { idempotencyKey, to, signal }: SignalOptions = {}) =>
      transport.json(withQuery(endpoint(ROUTES.signal, runId(id), segment(name, 'unknown_signal')), { to }), {
        json,
        headers: keyHeader(idempotencyKey),
        signal,
      }),
    ...runVerbMethods((route) => async (id: string, { reason, signal }: RunVerbOptions = {}) => {
      const sending = transport.json(ofRun(route, id), { json: reason ? { reason } : undefined, signal });
      return route.access === 'operator' ? sending.catch(explainMissingOperatorRoute) : sending;
    }),
    list: async (options: ListOptions = {}) =>
      transport
        .json(withQuery(ROUTES.listRuns, listQuery(options)), { signal: options.signal })
        .catch(explainRejectedSearch),
    async count(options: CountOptions = {}) {
      const to = withQuery(ROUTES.countRuns, filterQuery(options));
      return (await transport.json<RunCount>(to, { signal: options.signal }).catch(explainMissingOperatorRoute)).count;
    },
    latest: async (operation: AnyContract | string, { signal }: CallOptions = {}) =>
      transport.json(ofOperation(ROUTES.latest, operation), { signal }),
    async upload(source, { name, type = 'application/octet-stream', signal }) {
      const request = { body: bodyOf(source), headers: { 'Content-Type': type }, signal };
      return transport.send(withQuery(ROUTES.uploadFile, { name }), request, (response) =>
        transport.jsonOf<FileRef>(response),
      );
    },
    async download(id, file, { signal } = {}) {
      const to = endpoint(
        ROUTES.downloadFile,
        runId(id),
        segment(typeof file === 'string' ? file : file.id, 'file_not_found'),
      );
      return transport.send(to, { signal }, async ({ body }) =>
        (body ?? new Blob().stream()).pipeThrough(new TransformStream(), { signal }),
      );
    },
    ...operatorMethods(transport),
    close: async () => transport.closing.abort(new OutlastError('client_closed', 'The client was closed.')),
  } satisfies Pick<Client, 'upload' | 'download' | 'close'> & Record<keyof Client, unknown>;

  // A contract's types exist for the compiler alone, so nothing here can establish them.
  return calls as unknown as Client;
}

/** A server of the first release ignores the body of a retry, and so would repeat the steps that have finished. */
async function requireResumeRoute(transport: Transport, signal?: AbortSignal): Promise<void> {
  const index = await transport.json<ApiIndex>(ROUTES.getIndex, { signal }).catch((error: unknown) => {
    // `authorize` may allow a caller to resume, but not to describe.
    if (!hasCode(error, 'forbidden')) throw error;
  });
  if (index && !hasRoute(index, ROUTES.resumeRun)) throw retryWithResumeIsOff();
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
