import { setTimeout as sleep } from 'node:timers/promises';
import { type Client, WorkflowExecutionAlreadyStartedError, WorkflowNotFoundError } from '@temporalio/client';
import { type FileRef, isFinished, isPaused, type Run } from 'outlast';
import { repair } from '../app/repairs.js';
import { type Answer, note } from '../log.js';
import { Caller, GaveUp, type Reply, type Request } from './caller.js';
import type { Cluster } from './cluster.js';
import { Dice } from './dice.js';
import { type Plan, resumingPlan } from './plans.js';
import type { StreamReaders } from './streams.js';

export interface Surroundings {
  cluster: Cluster;
  temporal: Client;
  webhookUrl: string;
  readers: StreamReaders;
}

const LOOK_MS = 300;

/** One caller's dealings with one run. The checker, not this, judges what it is told. */
export class Dealings {
  readonly caller: Caller;
  id?: string;
  private starting?: Request;
  /** The plan's signals that are still to be sent. */
  private readonly unsent: number[];

  constructor(
    private readonly around: Surroundings,
    readonly plan: Plan,
  ) {
    this.caller = new Caller(around.cluster, plan.job);
    // A run that resumes another has all the signals that the other was sent.
    this.unsent = plan.signals?.slice(plan.resumes === undefined ? 0 : -1) ?? [];
    const withoutPadding: Plan = { ...plan, input: { n: plan.input.n } };
    note(withoutPadding);
  }

  /** Does what is left of the plan. */
  finish(): Promise<void> {
    this.caller.renewPatience();
    return this.patiently(async () => {
      const { kind, duplicate, job } = this.plan;
      if (!this.id) await this.start();
      if (!this.id) return;
      if (this.isFragile) await this.untilItStops().then(() => repair(job));
      if (kind === 'paused') await this.resume();
      await Promise.all([kind !== 'failing' && this.signal(), this.callBack(), this.cancel(), this.follow()]);
      if (duplicate && this.starting) await this.caller.ask('start', this.starting);
      if (job % 20 === 0) await this.list();
      if (kind === 'failing') await new Dealings(this.around, resumingPlan(this.plan, this.id)).finish();
    });
  }

  /** Starts the run, and takes it to a point at which it has done some work and needs its caller. */
  hold(): Promise<void> {
    return this.patiently(async () => {
      await this.start();
      if (this.isFragile) return this.untilItStops();
      if (this.plan.kind === 'endless')
        while (this.unsent.length > this.plan.signals!.length / 3 + 1) await this.sendNext();
      await this.until((run) => run.waitingFor?.some(({ kind }) => kind === 'signal'));
    });
  }

  /** Sends the next of the plan's signals. Every other one goes twice under one key, and must count once. */
  sendNext(): Promise<void> {
    return this.patiently(async () => {
      const value = this.unsent.shift()!;
      await this.add(value);
      if (value % 2 === 1) await this.add(value);
    });
  }

  async start(): Promise<void> {
    const { job, kind, operation, input, webhook, duplicate, resumes, delayMs, priority } = this.plan;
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
      path: resumes ? `/runs/${resumes}/retry` : `/operations/${operation}`,
      body: JSON.stringify(resumes ? { resume: true } : { ...input, file }),
      headers: {
        ...(!resumes && { 'Idempotency-Key': `job-${job}` }),
        ...(delayMs && { 'Start-At': `+${delayMs}ms` }),
        ...(!resumes && priority && { 'Run-Priority': String(priority) }),
        ...(webhook && { 'Webhook-URL': `${this.around.webhookUrl}/${job}` }),
      },
    });
    const replies = await Promise.all(
      Array.from({ length: duplicate ? 2 : 1 }, () => this.caller.ask('start', starting)),
    );
    this.id = (replies.find(({ http }) => http === 202)?.body as Run | undefined)?.id;
    if (this.id && job % 2 === 0) this.around.readers.follow(this.id);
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
    // The gaps let a signal come during a race, during a step, or as one generation gives way to the next.
    const { input, job, signalGapMs = 1 } = this.plan;
    const dice = new Dice(input.n, `signals ${job}`);
    while (this.unsent.length > 0) await sleep(dice.below(signalGapMs)).then(() => this.sendNext());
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

  private get isFragile(): boolean {
    return this.plan.operation === 'fragile' && this.plan.resumes === undefined;
  }

  /** The checker finds a run that its caller gave up on. */
  private async patiently(act: () => Promise<void>): Promise<void> {
    try {
      await act();
    } catch (error) {
      if (!(error instanceof GaveUp)) throw error;
    }
  }

  /** Sends all but the last signal, and waits for the run to fail or pause. */
  private async untilItStops(): Promise<void> {
    if (this.unsent.length > 1) {
      while (this.unsent.length > 1) await this.sendNext();
      await this.add(-1, 'go');
    }
    await this.until(isPaused);
  }

  private async resume(): Promise<void> {
    const request = { path: `/runs/${this.id}/resume`, body: '', headers: { 'Idempotency-Key': 'resume' } };
    await Promise.all([1, 2].map(() => this.caller.ask('resume', request)));
  }

  /** Returns the first status that passes the test, or else the last. */
  private async until(test: (run: Run) => unknown): Promise<Run | undefined> {
    for (; ; await sleep(LOOK_MS)) {
      const run = await this.status();
      if (!run || isFinished(run) || test(run)) return run;
    }
  }

  private add(value: number, name = 'add'): Promise<Reply> {
    const body = String(value);
    return this.caller.ask('signal', {
      path: `/runs/${this.id}/signals/${name}`,
      body,
      headers: { 'Idempotency-Key': body },
    });
  }

  private async callBack(): Promise<void> {
    if (this.plan.kind !== 'calledBack') return;
    const run = await this.until(({ progress }) => progress?.message);
    const path = run && !isFinished(run) && run.progress?.message;
    if (!path) return;
    // Only the first body counts.
    for (const n of [this.plan.input.n, -1]) await this.caller.ask('callback', { path, body: JSON.stringify({ n }) });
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
