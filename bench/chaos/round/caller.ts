import { setTimeout as sleep } from 'node:timers/promises';
import type { Run } from 'outlast';
import { type Answer, digest, note } from '../log.js';
import { type Cluster, SERVERS } from './cluster.js';

const REQUEST_MS = 30_000;
const AGAIN_MS = 250;
/** For all the requests of one job. A run that takes longer counts as lost. */
const PATIENCE_MS = 180_000;

export class GaveUp extends Error {}

export interface Request {
  path: string;
  /** With one, it is a POST. */
  body?: string;
  headers?: Record<string, string>;
}

export interface Reply {
  http: number;
  body?: unknown;
}

/** Makes one job's requests, to each server in turn, and logs every answer. */
export class Caller {
  private untilMs = Date.now() + PATIENCE_MS;
  private turn: number;

  constructor(
    private readonly cluster: Cluster,
    private readonly job: number,
  ) {
    this.turn = job;
  }

  /** The time for which the round itself held a run back does not count. */
  renewPatience(): void {
    this.untilMs = Date.now() + PATIENCE_MS;
  }

  /** Repeats the request until it gets an answer that is not a server's error. */
  ask(ask: Answer['ask'], { path, body, headers }: Request, server?: string): Promise<Reply> {
    const next = (): string => server ?? SERVERS[this.turn++ % SERVERS.length]!;
    return this.insist(ask, next, async (via) => {
      const response = await fetch(`http://${this.cluster.address('caller', via)}${path}`, {
        method: body === undefined ? 'GET' : 'POST',
        body,
        headers,
        signal: AbortSignal.timeout(REQUEST_MS),
      });
      return { http: response.status, body: await (ask === 'download' ? response.text() : response.json()) };
    });
  }

  async insist(ask: Answer['ask'], next: () => string, send: (via: string) => Promise<Reply>): Promise<Reply> {
    for (; Date.now() < this.untilMs; await sleep(AGAIN_MS)) {
      const [via, sentMs] = [next(), Date.now()];
      const reply = await send(via).catch((): Reply => ({ http: 0 }));
      const { job } = this;
      note({ is: 'answer', job, ask, via, sentMs, atMs: Date.now(), http: reply.http, ...contentOf(ask, reply) });
      if (reply.http !== 0 && reply.http < 500) return reply;
    }
    throw new GaveUp();
  }
}

function contentOf(ask: Answer['ask'], { http, body }: Reply): Partial<Answer> {
  if (http >= 400) return { error: (body as Pick<Run, 'error'>).error?.code };
  if (body === undefined || ask === 'upload' || ask === 'callback') return {};
  if (ask === 'list') return { rows: (body as { runs: Run[] }).runs.map(({ id, status }) => ({ id, status })) };
  if (ask === 'download' || (ask === 'result' && http === 200)) return { value: digest(body) };
  const run = { ...(body as Run), links: undefined };
  return { run: { ...run, result: run.result === undefined ? undefined : digest(run.result) } };
}
