import { inspect } from 'node:util';
import { until } from '../support/until.js';
import type { Deployment, Release } from './deployment.js';
import { eventually } from './eventually.js';
import { checkHistories } from './histories.js';

export interface Plan {
  /** Each starts a worker. Once every scenario has called `nextPhase` or ended, the worker gets the signal in `stop`. */
  phases: { start: Release; stop?: NodeJS.Signals }[];
  scenarios: Record<string, Scenario>;
}

export type Scenario = (context: ScenarioContext) => Promise<void>;
export type ScenarioContext = ReturnType<typeof contextFor>;

function contextFor(deployment: Deployment, releases: Release[], nextPhase: () => Promise<void>) {
  const client = deployment.clients[releases[0]!];
  const ids: string[] = [];
  const context = {
    ...deployment,
    /** The release that each phase starts. */
    releases,
    /** Waits for the other scenarios, and then for the next phase's worker. */
    nextPhase,
    /** Calls `work` now, and once in each later phase. Phases count from 1. */
    async inEveryPhase(work: (phase: number, release: Release) => Promise<unknown>) {
      for (const [index, release] of releases.entries()) {
        if (index > 0) await nextPhase();
        await work(index + 1, release);
      }
    },
    /** Of the release that the plan begins with. */
    client,
    ids,
    async start(operation: string, input?: unknown): Promise<string> {
      ids.push((await client.start(operation, input)).id);
      return ids.at(-1)!;
    },
    where: (id: string, holds: (run) => unknown) =>
      eventually(async () => {
        const run = await client.get(id);
        if (holds(run)) return run;
        if (run.finishedAt) throw new Error(`The run ended before ${holds}: ${inspect(run)}`);
        if (releases[0] === 'old' && run.problem?.code === 'cannot_replay') throw new Error(run.problem.message);
      }),
    ended: (id: string) => context.where(id, (run) => run.finishedAt),
    /** Waits until the run's step has saved a state that holds this text, so that it would survive a kill -9. */
    saved: (id: string, text: string) => eventually(async () => (await deployment.savedText(id)).includes(text)),
  };
  return context;
}

/** Runs a plan's scenarios side by side, since they share its workers. Returns the number of failures. */
export async function runPlan({ phases, scenarios }: Plan, deployment: Deployment): Promise<number> {
  const releases = phases.map(({ start }) => start);
  const waiting: (() => void)[] = [];
  const nextPhase = () => new Promise<void>((resolve) => waiting.push(resolve));
  let unfinished = Object.keys(scenarios).length;
  let failures = 0;

  async function report(title: string, work: Promise<void>, ids: string[] = []) {
    try {
      await work;
      console.log(`ok    ${deployment.taskQueue}: ${title}`);
    } catch (error) {
      failures++;
      console.log(`FAIL  ${deployment.taskQueue}: ${title}\n${(error as Error).stack}`);
      const lines = deployment.workers.flatMap(({ process }) => process.output.split('\n'));
      const ours = lines.filter((line) => ids.some((id) => line.includes(id)));
      for (const line of ours.slice(-3)) console.log(`      ${line.slice(0, 500)}`);
    }
  }

  for (const [index, { start, stop }] of phases.entries()) {
    const worker = await deployment.startWorker(start, index + 1);
    console.log(`Phase ${index + 1}: the ${start} worker is up (${Math.round(process.uptime())} s).`);
    for (const resume of waiting.splice(0)) resume();
    for (const [title, scenario] of index === 0 ? Object.entries(scenarios) : []) {
      const context = contextFor(deployment, releases, nextPhase);
      void report(title, scenario(context), context.ids).then(() => unfinished--);
    }
    await until(() => waiting.length === unfinished, 900_000);
    if (unfinished === 0) break;
    let stopped = !stop;
    if (stop) void worker.kill(stop).then(() => (stopped = true));
    await until(() => stopped);
  }
  if (unfinished > 0) throw new Error('A scenario waits for a phase after the last.');
  await report('every history is right for the release that began it', checkHistories(deployment));
  return failures;
}
