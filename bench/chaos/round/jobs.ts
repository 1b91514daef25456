import { setTimeout as sleep } from 'node:timers/promises';
import { type Client, WorkflowExecutionAlreadyStartedError, WorkflowNotFoundError } from '@temporalio/client';
import { type FileRef, isFinished, type Run } from 'outlast';
import { type Answer, note } from '../log.js';
import { Caller, GaveUp, type Reply, type Request } from './caller.js';
import type { Cluster } from './cluster.js';
import { Dice } from './dice.js';
import { type Plan, REMINDED_SIGNALS } from './plans.js';

export interface Surroundings {
  cluster: Cluster;
  temporal: Client;
  webhookUrl: string;
}

const LOOK_MS = 300;

/** One caller's dealings with one run. The checker, not this, judges what it is told. */
export class Dealings {
  readonly caller: Caller;
  id?: string;
  private starting?: Request;

  constructor(
    private readonly around: Surroundings,
    readonly plan: Plan,
  ) {
    this.caller = new Caller(around.cluster, plan.job);
    const withoutPadding: Plan = { ...plan, input: { n: plan.input.n } };
    note(withoutPadding);
  }

  /** Does what is left of the plan. */
  async finish(): Promise<void> {
    try {
      if (!this.id) await this.start();
      if (!this.id) return;
      await Promise.all([this.signal(), this.callBack(), this.cancel(), this.follow()]);
      if (this.plan.duplicate && this.starting) await this.caller.ask('start', this.starting);
      if (this.plan.job % 20 === 0) await this.list();
    } catch (error) {
      if (!(error instanceof GaveUp)) throw error;
    }
  }

  async start(): Promise<void> {
    const { job, kind, operation, input, webhook, duplicate } = this.plan;
    if (kind === 'direct') {
      const id = (this.id = `direct-${job}`);
      await this.directly('start', async ({ workflow }) => {
        const options = { workflowId: id, taskQueue: 'outlast', workflowIdReusePolicy: 'REJECT_DUPLICATE' } as const;
        await workflow.start(operation, { ...options, args: [input] }).catch((error: unknown) => {
          if (!(error instanceof WorkflowExecutionAlreadyStartedError)) throw error;
        });
        return { id, operation, status: 'queued' };
      });
      return;
    }
    const upload = { path: '/files?name=quiet.txt', body: `file ${input.n}` };
    const file = kind === 'filed' ? (await this.caller.ask('upload', upload)).body : undefined;
    const starting = (this.starting = {
      path: `/operations/${operation}`,
      body: JSON.stringify({ ...input, file }),
      headers: {
        'Idempotency-Key': `job-${job}`,
        ...(webhook && { 'Webhook-URL': `${this.around.webhookUrl}/${job}` }),
      },
    });
    const replies = await Promise.all(
      Array.from({ length: duplicate ? 2 : 1 }, () => this.caller.ask('start', starting)),
    );
    this.id = (replies.find(({ http }) => http === 202)?.body as Run | undefined)?.id;
  }

  /** Over HTTP the first signal goes twice under one key, and must count once. */
  async signal(): Promise<void> {
    if (this.plan.kind === 'direct') {
      // Temporal's own signals have no key, so these are alike, and a repeat changes nothing.
      const send = ({ workflow }: Client): Promise<void> => workflow.getHandle(this.id!).signal('add', 1);
      await this.directly('signal', send);
      await this.directly('signal', send);
    }
    if (this.plan.kind === 'signaled') for (const value of [1, 1, 2]) await this.add(value);
    if (this.plan.kind === 'reminded') {
      // The gaps let a signal come during a race, during a reminder, or as one gives way to the other.
      const dice = new Dice(this.plan.input.n, `signals ${this.plan.job}`);
      for (const value of REMINDED_SIGNALS) await sleep(dice.below(2000)).then(() => this.add(value));
    }
  }

  async cancel(): Promise<void> {
    const { cancelAfterMs, kind, job } = this.plan;
    if (cancelAfterMs === undefined) return;
    await sleep(cancelAfterMs);
    if (kind === 'direct')
      await this.directly('cancel', ({ workflow }) =>
        workflow
          .getHandle(this.id!)
          .cancel()
          .then(() => {}),
      );
    else await this.caller.ask('cancel', { path: `/runs/${this.id}/cancel`, body: job % 2 ? '{"reason":"No."}' : '' });
  }

  async status(waitSeconds = 0): Promise<Run | undefined> {
    const headers = { Prefer: `wait=${waitSeconds}` };
    const { http, body } = await this.caller.ask('status', { path: `/runs/${this.id}`, headers });
    return http === 200 ? (body as Run) : undefined;
  }

  result(): Promise<Reply> {
    return this.caller.ask('result', { path: `/runs/${this.id}/result` });
  }

  list(): Promise<Reply> {
    return this.caller.ask('list', { path: '/runs?limit=20' });
  }

  private add(value: number): Promise<Reply> {
    const body = String(value);
    return this.caller.ask('signal', {
      path: `/runs/${this.id}/signals/add`,
      body,
      headers: { 'Idempotency-Key': body },
    });
  }

  private async callBack(): Promise<void> {
    if (this.plan.kind !== 'calledBack') return;
    for (let run = await this.status(); run && !isFinished(run); run = await sleep(LOOK_MS).then(() => this.status())) {
      const path = run.progress?.message;
      if (!path) continue;
      // Only the first body counts.
      for (const n of [this.plan.input.n, -1]) await this.caller.ask('callback', { path, body: JSON.stringify({ n }) });
      return;
    }
  }

  private async follow(): Promise<void> {
    const waitSeconds = ['count', 'retried'].includes(this.plan.kind) ? 1 : 5;
    let run: Run | undefined;
    do run = await this.status(waitSeconds);
    while (run && !isFinished(run));
    const { http, body } = await this.result();
    if (this.plan.kind === 'filed' && http === 200)
      await this.caller.ask('download', { path: `/runs/${this.id}/files/${(body as FileRef).id}` });
  }

  private directly(ask: Answer['ask'], call: (temporal: Client) => Promise<unknown>): Promise<Reply> {
    const { temporal } = this.around;
    const send = (): Promise<Reply> =>
      temporal
        .withDeadline(Date.now() + 10_000, () => call(temporal))
        .then(
          (body) => ({ http: ask === 'start' ? 202 : 200, body }),
          // Temporal says this of a run that has finished.
          (error: unknown) => (error instanceof WorkflowNotFoundError ? { http: 409, body: {} } : { http: 0 }),
        );
    return this.caller.insist(ask, () => 'temporal', send);
  }
}
