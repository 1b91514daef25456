import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { until } from '../support/until.js';

const ERROR = 2;

const plain = (attributes = []) =>
  Object.fromEntries(attributes.map(({ key, value }) => [key, Object.values(value)[0]]));

/** An OTLP receiver on loopback, which keeps every span that it is sent. */
export async function openReceiver() {
  const spans = [];
  const server = createServer(async (request, response) => {
    // A process that is killed leaves its request unfinished.
    const { resourceSpans = [] } = await json(request).catch(() => ({}));
    for (const span of resourceSpans.flatMap(({ scopeSpans }) => scopeSpans).flatMap((scope) => scope.spans)) {
      spans.push({
        ...span,
        attributes: plain(span.attributes),
        errors: span.events.map(({ attributes }) => plain(attributes)),
        hasFailed: span.status.code === ERROR,
      });
    }
    response.end('{}');
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  const ofRun = (id: string, name?: string) =>
    spans
      .filter((span) => span.attributes['outlast.run.id'] === id && (name === undefined || span.name === name))
      .sort((a, b) => Number(BigInt(a.startTimeUnixNano) - BigInt(b.startTimeUnixNano)));

  /** Each span of the trace as its path from the top, such as `start order > step charge`. `?` is an unknown parent. */
  function paths(traceId: string, known: Record<string, string> = {}) {
    const byId = new Map(spans.filter((span) => span.traceId === traceId).map((span) => [span.spanId, span]));
    const pathOf = (id) => {
      const span = byId.get(id);
      if (!span) return known[id] ?? '?';
      return span.parentSpanId ? `${pathOf(span.parentSpanId)} > ${span.name}` : span.name;
    };
    return [...byId.keys()].map(pathOf).sort();
  }

  return {
    url: `http://127.0.0.1:${server.address().port}/v1/traces`,
    spans,
    ofRun,
    paths,
    /** Waits for the run's first and last spans. A process exports in order, so the others have arrived too. */
    async whole(id: string) {
      const isLast = ({ name, attributes }) => name.startsWith('run ') && attributes['outlast.outcome'] !== 'continued';
      await until(() => ofRun(id).some(isLast));
      return until(() => ofRun(id).find(({ name }) => name.startsWith('start ')));
    },
    close() {
      server.close().closeAllConnections();
    },
  };
}
