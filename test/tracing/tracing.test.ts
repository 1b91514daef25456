import { randomBytes } from 'node:crypto';
import { readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { context, propagation, trace } from '@opentelemetry/api';
import { OTLPTraceExporter } from '@opentelemetry/exporter-trace-otlp-http';
import { NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node';
import { createHandler } from 'outlast/http';
import { connect } from 'outlast/remote';
import { driverOf, hasStayed } from '../deploys/versions.js';
import { sitesOfThisFile } from '../support/site.js';
import { until } from '../support/until.js';
import { writeApp } from '../support/write-app.js';
import * as operations from './app/workflows/operations.js';
import { openReceiver } from './receiver.js';

const app = 'test/tracing/app';
const newSite = sitesOfThisFile();
let receiver, provider, site, worker, api;

const traced = (exportEveryMs = 20) => ({
  NODE_OPTIONS: `--import=${pathToFileURL('test/tracing/sdk.js')}`,
  TEST_OTLP_URL: receiver.url,
  OTEL_BSP_SCHEDULE_DELAY: String(exportEveryMs),
  OTEL_BSP_MAX_QUEUE_SIZE: '50000',
});
const NEVER_MS = 3_600_000;

async function outlast(on, args: string[], env = {}) {
  const started = on.startProcess(['dist/cli/main.js', ...args], env);
  const [, url] = await started.printed(/is ready(?: at ([^"]+))?/);
  return Object.assign(started, { url });
}

beforeAll(async () => {
  receiver = await openReceiver();
  const exporter = new OTLPTraceExporter({ url: receiver.url });
  provider = new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] });
  provider.register();
  site = await newSite({ operations: Object.values(operations) });
  [worker, api] = await Promise.all([
    outlast(site, ['worker', app], traced()),
    outlast(site, ['serve', app, '--port=0'], traced()),
  ]);
});
afterAll(async () => {
  await provider.shutdown();
  receiver.close();
});

/** Starts a run as a caller in another service would. */
async function post(name: string, input, { flags = '01', url = api.url, headers = {} } = {}) {
  const [traceId, spanId] = [16, 8].map((bytes) => randomBytes(bytes).toString('hex'));
  const response = await fetch(`${url}/operations/${name}`, {
    method: 'POST',
    headers: { 'Content-Type': 'application/json', traceparent: `00-${traceId}-${spanId}-${flags}`, ...headers },
    body: JSON.stringify(input),
  });
  expect(response.status).toBe(202);
  return { id: (await response.json()).id, traceId, paths: () => receiver.paths(traceId, { [spanId]: 'caller' }) };
}

/** Calls a client inside a span of this process, and waits until the span has arrived. */
function inRequest(call) {
  return trace.getTracer('test').startActiveSpan('request', async (span) => {
    const { id } = await call().finally(() => span.end());
    const { traceId, spanId } = span.spanContext();
    await until(() => receiver.spans.some((each) => each.spanId === spanId));
    return { id, traceId, spanId };
  });
}

const outcomesOf = (id, name) =>
  receiver.ofRun(id, name).map(({ attributes, hasFailed }) => [attributes['outlast.outcome'], hasFailed]);

function linesOf({ output }, runId: string) {
  const lines = output.split('\n').filter((line) => line.startsWith('{') && line.endsWith('}'));
  return lines.map((line) => JSON.parse(line)).filter(({ run }) => run?.startsWith(runId));
}

test.concurrent(
  "a request, every kind of step, a child, a next generation and the app's spans are one trace",
  async () => {
    const { id, traceId, paths } = await post('order', false, { headers: { tracestate: 'vendor=kept' } });
    await receiver.whole(id);
    const under = [
      ...Array(2).fill([
        'step flaky',
        'step flaky > query',
        'step quick',
        'step quick > lookup',
        'step look',
        'run order',
      ]),
      ['step apart', 'step apart > render', 'step plain', 'step item', ...Array(3).fill('step item > row')],
      ['start small', 'start small > step plain', 'start small > run small'],
    ];
    const expected = ['', ...under.flat().map((path) => ` > ${path}`)].map((path) => `caller > start order${path}`);
    expect(paths()).toEqual(expected.sort());
    const states = receiver.spans.filter((span) => span.traceId === traceId).map((span) => span.traceState);
    expect(new Set(states)).toEqual(new Set(['vendor=kept']));

    expect(outcomesOf(id, 'step flaky')).toEqual([
      ['retrying', true],
      ['succeeded', false],
    ]);
    expect(outcomesOf(id, 'step quick')).toEqual([
      ['retrying', true],
      ['succeeded', false],
    ]);
    expect(outcomesOf(id, 'step look')).toEqual([
      ['not_yet', false],
      ['succeeded', false],
    ]);
    expect(outcomesOf(id, 'run order')).toEqual([
      ['continued', false],
      ['succeeded', false],
    ]);
    const [failed] = receiver.ofRun(id, 'step flaky');
    expect(failed.errors).toEqual([
      {
        'exception.type': 'RangeError',
        'exception.message': 'Not this time.',
        'exception.stacktrace': expect.stringContaining('activities/steps.ts'),
      },
    ]);
    expect(receiver.ofRun(id, 'step look')[0].errors).toEqual([]);
    expect(receiver.ofRun(id, 'step item')).toMatchObject([{ hasFailed: false, errors: [{ 'outlast.item': 1 }] }]);

    const lines = await until(() => linesOf(worker, id).length >= 7 && linesOf(worker, id));
    expect(lines.filter((line) => line.trace_id !== traceId)).toEqual([]);
    const spanOf = (text) => lines.find(({ message }) => message === text).span_id;
    expect(spanOf('in a step')).toBe(failed.spanId);
    expect(spanOf('in another process')).toBe(receiver.ofRun(id, 'step apart')[0].spanId);
    expect(spanOf('in an operation')).toBe(receiver.ofRun(`${id}~1`, 'start small')[0].spanId);
  },
);

test.concurrent("both clients continue the caller's trace, and a repeat in another trace is no conflict", async () => {
  /** As OpenTelemetry's instrumentation does, it adds its header to any that is there. */
  function instrumentedFetch(url, init) {
    propagation.inject(context.active(), init.headers, { set: (headers, name, value) => headers.append(name, value) });
    return fetch(url, init);
  }
  const remote = await connect({ url: api.url });
  const instrumented = await connect({ url: api.url, fetch: instrumentedFetch });
  for (const [idempotencyKey, client] of Object.entries({ remote, instrumented, direct: site.client })) {
    const start = () => client.start(operations.small, undefined, { idempotencyKey });
    const first = await inRequest(start);
    await receiver.whole(first.id);
    const second = await inRequest(start);
    expect(second.id).toBe(first.id);
    expect(receiver.paths(first.traceId)).toEqual(
      ['', ' > start small', ' > start small > run small', ' > start small > step plain'].map(
        (path) => `request${path}`,
      ),
    );
    const repeat = await until(() => receiver.ofRun(first.id).find(({ traceId }) => traceId === second.traceId));
    expect(repeat.attributes['outlast.repeated']).toBe(true);
  }
});

test.concurrent("a mounted handler uses its server's span for the request, if there is one", async () => {
  const handler = createHandler({ operations: [operations.small], client: site.client, public: true });
  const headers = { traceparent: `00-${'a'.repeat(32)}-${'b'.repeat(16)}-01` };
  const request = new Request('http://localhost/operations/small', { method: 'POST', headers });
  const { id, traceId, spanId } = await inRequest(async () => (await handler(request)).json());
  expect(await receiver.whole(id)).toMatchObject({ traceId, parentSpanId: spanId });
});

test.concurrent('a run that no client started, or whose traceparent is malformed, begins a trace', async () => {
  const options = { taskQueue: site.settings.taskQueue, workflowId: `raw-${site.settings.taskQueue}` };
  await site.client.temporal.workflow.start('small', options);
  const { id } = await post('small', null, { headers: { traceparent: '00-nonsense' } });
  for (const runId of [options.workflowId, id]) {
    const { traceId } = await receiver.whole(runId);
    expect(receiver.paths(traceId)).toEqual(['start small', 'start small > run small', 'start small > step plain']);
  }
});

test.concurrent("a failure, its rollback and its retries stay in the first run's trace", async () => {
  const undone = await post('failing', true);
  await receiver.whole(undone.id);
  expect(receiver.ofRun(undone.id, 'step plain')).toMatchObject([
    { traceId: undone.traceId, attributes: { 'outlast.rollback': true } },
  ]);
  expect(outcomesOf(undone.id, 'step refuse')).toEqual([['failed', true]]);
  expect(receiver.ofRun(undone.id, 'run failing')).toMatchObject([
    { hasFailed: true, status: { message: 'Refused.' } },
  ]);

  const { id, traceId } = await post('failing', false);
  const first = await receiver.whole(id);
  await site.ended(id);
  for (const resume of [false, true]) {
    const retry = await inRequest(() => site.client.retry(id, { resume }));
    const start = await receiver.whole(retry.id);
    expect(start).toMatchObject({ traceId, parentSpanId: first.spanId, links: [{ spanId: retry.spanId }] });
    // A resume matches the finished step, although its call now has another parent span.
    expect(receiver.ofRun(retry.id, 'step tick')).toHaveLength(resume ? 0 : 1);
    expect(receiver.ofRun(retry.id, 'step refuse')).toMatchObject([{ traceId, parentSpanId: start.spanId }]);
  }
});

test.concurrent('a cancel is no error', async () => {
  const { id } = await post('gated', ['first']);
  await site.reached(id, 'first');
  await site.client.cancel(id);
  await receiver.whole(id);
  expect([...outcomesOf(id, 'step held'), ...outcomesOf(id, 'run gated')]).toEqual(Array(2).fill(['canceled', false]));
});

test.concurrent(
  "a trace that its caller did not sample has no spans, and is still named in the run's log",
  async () => {
    const { id, traceId } = await post('order', false, { flags: '00' });
    expect((await site.ended(id)).status).toBe('succeeded');
    await receiver.whole((await post('small', null)).id);
    const isOurs = (span) => span.traceId === traceId || span.attributes['outlast.run.id']?.startsWith(id);
    expect(receiver.spans.filter(isOurs)).toEqual([]);
    expect(new Set(linesOf(worker, id).map((line) => line.trace_id))).toEqual(new Set([traceId]));
  },
);

test.concurrent('a map of 20,000 items adds its batches, and the spans of its first 1,000 items', async () => {
  const { id, traceId, paths } = await post('wide', 20_000);
  await receiver.whole(id);
  const count = (ending) => paths().filter((path) => path.endsWith(ending)).length;
  await until(() => count('step item > row') >= 1000);
  expect(['step item', 'step item > row', 'step plain'].map(count)).toEqual([10, 1000, 1]);
  expect(receiver.spans.filter((span) => span.name === 'row' && !span.parentSpanId)).toEqual([]);
  expect(receiver.ofRun(id).every((span) => span.traceId === traceId)).toBe(true);
});

test.concurrent('a generation that finds its trace full begins another, with a link back', async () => {
  const [traceId, spanId] = [16, 8].map((bytes) => randomBytes(bytes).toString('hex'));
  const workflowId = `endless-${traceId}`;
  // The run begins as one that has made 997 calls. Each generation adds its step and itself.
  const memo = { outlast: { v: 1, trace: { traceparent: `00-${traceId}-${spanId}-01`, calls: 997 } } };
  await site.client.temporal.workflow.start('endless', {
    taskQueue: site.settings.taskQueue,
    workflowId,
    memo,
    args: [4],
  });
  const next = await receiver.whole(workflowId);
  expect(next.links).toMatchObject([{ traceId, spanId }]);
  const twoGenerations = ['run endless', 'run endless', 'step plain', 'step plain'];
  expect(receiver.paths(traceId, { [spanId]: 'start' })).toEqual(twoGenerations.map((name) => `start > ${name}`));
  expect(receiver.paths(next.traceId)).toEqual([
    'start endless',
    ...twoGenerations.map((name) => `start endless > ${name}`),
  ]);
});

test.concurrent("a poll's calls after the 100th have traces of their own", async () => {
  const { id, traceId } = await post('patient', 101);
  const { spanId } = await receiver.whole(id);
  const looks = receiver.ofRun(id, 'step look');
  expect(looks.filter((span) => span.traceId === traceId)).toHaveLength(100);
  expect(looks.filter((span) => !span.parentSpanId)).toMatchObject([{ links: [{ traceId, spanId }] }]);
});

test.concurrent(
  'a trace outlasts kill -9, a deploy that turns tracing off, and one that turns it on again',
  async () => {
    const own = await newSite({ operations: Object.values(operations) });
    const source = readFileSync(`${app}/workflows/operations.ts`, 'utf8');
    const steps = readFileSync(`${app}/activities/steps.ts`, 'utf8').replace(
      '../../../support',
      resolve('test/support'),
    );
    const changed = writeApp(join(own.folder, 'changed'), {
      'activities/steps.ts': steps,
      'workflows/operations.ts': source.replace('in an operation', 'in a changed operation'),
    });
    symlinkSync(resolve('node_modules/@opentelemetry'), join(changed, 'node_modules/@opentelemetry'));
    const gates = ['first', 'second', 'third'];
    // These two export only when they are told to.
    const [killed, server] = await Promise.all([
      outlast(own, ['worker', app], traced(NEVER_MS)),
      outlast(own, ['serve', app, '--port=0'], traced(NEVER_MS)),
    ]);
    const { id, traceId, paths } = await post('gated', gates, { url: server.url });
    expect(await server.kill('SIGTERM')).toBe(0);
    await own.reached(id, 'first');
    await until(() => receiver.ofRun(`${id}~1`, 'start small').length > 0);
    await killed.kill();

    const untraced = await outlast(own, ['worker', changed]);
    const plainServer = await outlast(own, ['serve', app, '--port=0']);
    const started = await post('gated', ['third'], { url: plainServer.url });
    own.open(id, 'first');
    await Promise.all([own.reached(id, 'second'), own.reached(started.id, 'third')]);
    await untraced.printed(/holding second/);
    expect(new Set(linesOf(untraced, id).map((line) => line.trace_id))).toEqual(new Set([traceId]));
    expect(linesOf(untraced, started.id).filter((line) => 'trace_id' in line)).toEqual([]);
    const { events } = await own.history(started.id);
    expect(textOf(events)).toContain('"inlineBytes"');
    expect(textOf(events)).not.toMatch(/"trace/);
    expect(textOf((await own.history(id)).events)).toContain(traceId);
    await untraced.kill();

    const last = await outlast(own, ['worker', app], traced(NEVER_MS));
    for (const runId of [id, started.id]) {
      for (const gate of gates) own.open(runId, gate);
      expect((await own.ended(runId)).status).toBe('succeeded');
      expect(await hasStayed(own, runId)).toBe(false);
      expect(await driverOf(own).failedTasks(runId)).toBe(0);
    }
    expect(await last.kill('SIGTERM')).toBe(0);

    expect(paths().filter((path) => !path.startsWith('caller > start gated'))).toEqual([]);
    expect(paths()).toContain('caller > start gated > step held > before third');
    expect(outcomesOf(id, 'run gated')).toEqual([['succeeded', false]]);
    expect(receiver.ofRun(id, 'step held')).toMatchObject([
      { traceId, attributes: { 'outlast.attempt': 2, 'outlast.crashes': 1 } },
      { traceId, attributes: { 'outlast.attempt': 1 } },
    ]);
    const [alone, ...others] = receiver.ofRun(started.id);
    expect([receiver.paths(alone.traceId), others]).toEqual([['step held', 'step held > before third'], []]);
  },
);

/** All that the events' payloads hold. */
function textOf(value): string {
  if (ArrayBuffer.isView(value)) return Buffer.from(value).toString();
  return typeof value === 'object' && value ? Object.values(value).map(textOf).join('') : '';
}

test.concurrent('no code in the package imports OpenTelemetry, so no bundler has to find it', () => {
  const files = readdirSync('dist', { recursive: true }).filter((file) => /\.c?js$/.test(file));
  const importing = files.filter((file) => /['"]@opentelemetry\//.test(readFileSync(join('dist', file), 'utf8')));
  expect(files).toContain(join('contract', 'tracing', 'registry.js'));
  expect(importing).toEqual([]);
});
