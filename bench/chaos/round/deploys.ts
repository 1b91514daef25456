import { setTimeout as sleep } from 'node:timers/promises';
import { type Edition, EDITIONS } from '../app/terms.js';
import { note } from '../log.js';
import { WORKERS } from './cluster.js';
import { Dice } from './dice.js';
import { Dealings, type Surroundings } from './jobs.js';
import { type KindName, planOf } from './plans.js';

/** The editions that are deployed in turn, after the first. A step to a lower one is a rollback. */
const ORDER: Edition[] = [2, 3, 1, 4, 2, 1, 3, 4, 1];
/** One of these is halfway at each deploy. */
const IN_TURN: KindName[] = ['endless', 'failing', 'paused'];
/** The jobs of a round's own plan have lower numbers. */
const FIRST_JOB = 100_000;

/**
 * Deploys one edition after another. A run of the round's plan meets a deploy only by chance, so before each deploy
 * this starts some more, and holds back their signals.
 */
export class Deploys {
  private readonly dice: Dice;
  private deploys = 0;
  private jobs = 0;
  private edition: Edition = 1;
  /** These wait for the next deploy. */
  private fresh: Promise<Dealings[]>;
  /** These have met one deploy, and end after the next. */
  private older: Dealings[] = [];
  private readonly finishing: Promise<void>[] = [];

  constructor(
    seed: number,
    private readonly around: Surroundings,
  ) {
    this.dice = new Dice(seed, 'deploys');
    this.fresh = this.startRuns();
  }

  /** Replaces the workers one by one, and lets the two editions work side by side in between. */
  async deploy(onSideBySide: () => void): Promise<void> {
    const [inTurn, ...held] = await this.fresh;
    const [from, to] = [this.edition, ORDER[this.deploys % ORDER.length]!];
    const signal = this.deploys++ % 2 === 0 ? 'SIGKILL' : 'SIGTERM';
    const fromMs = Date.now();
    for (const [index, name] of this.dice.shuffled(WORKERS).entries()) {
      await this.around.cluster.deploy(name, to, signal);
      for (const { caller } of held) caller.renewPatience();
      await Promise.all(held.map((dealings) => dealings.sendNext()));
      if (index > 0) continue;
      onSideBySide();
      await sleep(1000 + this.dice.below(2000));
    }
    const target = `workers from edition ${from} to ${to} by ${signal}`;
    note({ is: 'fault', kind: to < from ? 'rollback' : 'deploy', target, fromMs, atMs: Date.now() });
    this.finishing.push(...[inTurn!, ...this.older].map((dealings) => dealings.finish()));
    [this.edition, this.older] = [to, held];
    this.fresh = this.startRuns();
  }

  /** Lets the runs that are still held end. */
  async finish(): Promise<void> {
    const held = [...this.older, ...(await this.fresh)];
    await Promise.all([...this.finishing, ...held.map((dealings) => dealings.finish())]);
  }

  private startRuns(): Promise<Dealings[]> {
    const kinds: KindName[] = [IN_TURN[this.deploys % IN_TURN.length]!, 'fitting', 'reshaped', 'batched', 'pinned'];
    if (!EDITIONS[this.edition].renamed) kinds.push('legacy');
    return Promise.all(
      kinds.map(async (kind) => {
        const job = FIRST_JOB + this.jobs++;
        const dealings = new Dealings(this.around, planOf(job, kind, job + this.dice.below(3) * FIRST_JOB));
        await dealings.hold();
        return dealings;
      }),
    );
  }
}
