import { once } from 'node:events';
import { get, type IncomingMessage } from 'node:http';
import { text } from 'node:stream/consumers';
import { HOST } from '../server/ports.js';
import type { Slot } from './status.js';

/** Prometheus allows a scrape 10 s, and one frozen process must not cost it the metrics of the others. */
const SCRAPE_MS = 3000;

/** The metrics of all processes, in Prometheus's text format. */
export async function collectMetrics(slots: Slot[]): Promise<string> {
  const pages = slots.map(async ({ metricsPort, restarts }) => {
    const page = metricsPort === undefined ? undefined : await scrape(metricsPort).catch(() => undefined);
    return [
      '# HELP outlast_process_up Whether the process gave its metrics.',
      '# TYPE outlast_process_up gauge',
      `outlast_process_up ${Number(page !== undefined)}`,
      '# HELP outlast_process_restarts_total How often the process was started again.',
      '# TYPE outlast_process_restarts_total counter',
      `outlast_process_restarts_total ${restarts}`,
      page ?? '',
    ].join('\n');
  });
  return mergeMetrics(await Promise.all(pages));
}

/** It does not use `fetch`, whose first call loads so much code that a busy machine can spend the time limit on that. */
async function scrape(port: number): Promise<string | undefined> {
  const request = get({ host: HOST, port, path: '/metrics', agent: false, signal: AbortSignal.timeout(SCRAPE_MS) });
  const [response] = (await once(
    request.on('error', () => {}),
    'response',
  )) as [IncomingMessage];
  const page = await text(response);
  return response.statusCode === 200 ? page : undefined;
}

/** Labels each page's samples with its process. The format needs all samples of a metric together, after one header. */
export function mergeMetrics(pages: string[]): string {
  const metrics = new Map<string, { header: Map<string, string>; samples: string[] }>();
  for (const [index, page] of pages.entries()) {
    const label = `process="${index + 1}"`;
    let current = '';
    for (const line of page.split('\n')) {
      const [, keyword, name] = /^# (HELP|TYPE) (\S+)/.exec(line) ?? [];
      const metric = metrics.get((current = name ?? current)) ?? { header: new Map(), samples: [] as string[] };
      metrics.set(current, metric);
      if (keyword) metric.header.set(keyword, line);
      const [, sample, labels, value] = /^([\w:]+)(?:\{(.*)\})?( [^}]+)$/.exec(line) ?? [];
      if (sample) metric.samples.push(`${sample}{${label}${labels ? `,${labels}` : ''}}${value}`);
    }
  }
  return [...metrics.values()].flatMap(({ header, samples }) => [...header.values(), ...samples]).join('\n');
}
