import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Client, Connection } from '@temporalio/client';
import { inFlight } from '../../harness/in-flight.js';
import type { Lab } from '../../harness/lab.js';
import { Facts, isTick } from '../check/facts.js';
import { NO_WORKER_SHOWN_MS } from '../check/runs.js';
import { readLog } from '../log.js';
import { Caller } from './caller.js';
import { watchChildren } from './children.js';
import { type Cluster, SERVERS } from './cluster.js';
import { Deploys } from './deploys.js';
import { type Callers, causeFaults, SHARES } from './faults.js';
import { noteHistories } from './histories.js';
import { Dealings } from './jobs.js';
import { planOf, plansOf } from './plans.js';
import { receiveWebhooks } from './receiver.js';
import { StreamReaders } from './streams.js';

const IN_FLIGHT = 30;
/** For the last webhooks to come, the last aborted steps to end, and the schedule to tick again. */
const SETTLE_MS = 60_000;

/** Plays one round, and leaves all that happened in the log at `logPath`. */
export async function play(lab: Lab, cluster: Cluster, seed: number, runs: number, logPath: string): Promise<void> {
  const secret = `whsec_${randomBytes(32).toString('base64')}`;
  const webhookUrl = await receiveWebhooks(lab, secret);
  Object.assign(process.env, {
    CHAOS_LOG: logPath,
    CHAOS_CHILDREN_PORT: String(await watchChildren(lab)),
    OUTLAST_WEBHOOK_SECRET: secret,
    OUTLAST_WEBHOOK_ORIGINS: webhookUrl,
  });
  await cluster.open();
  const connection = await Connection.connect({ address: cluster.address('caller', 'temporal') });
  lab.onClose(() => connection.close());
  const around = { cluster, temporal: new Client({ connection }), webhookUrl, readers: new StreamReaders(cluster) };

  const probes: Promise<void>[] = [];
  async function probe(): Promise<void> {
    const job = runs + probes.length;
    const signaled = new Dealings(around, planOf(job, 'signaled', job));
    const canceled = new Dealings(around, planOf(job + 1, 'canceled', job, { cancelAfterMs: 0 }));
    await Promise.all([signaled.start(), canceled.start()]);
    const shown = sleep(NO_WORKER_SHOWN_MS + 50).then(() => signaled.status());
    await Promise.all([signaled.signal(), signaled.result(), signaled.list(), canceled.cancel(), shown]);
    probes.push(signaled.finish(), canceled.finish());
  }

  async function serversAnswer(): Promise<void> {
    const caller = new Caller(cluster, -1);
    await Promise.all(SERVERS.map((server) => caller.ask('list', { path: '/runs?limit=1' }, server)));
  }

  const plans = plansOf(seed, runs);
  let [released, done] = [0, false];
  const calling = inFlight(runs, IN_FLIGHT, async (job) => {
    while (job >= (runs * released) / SHARES) await sleep(100);
    await new Dealings(around, plans[job]!).finish();
  }).finally(() => (done = true));
  const deploys = new Deploys(seed, around);
  const callers: Callers = {
    release: (shares) => (released += shares),
    areDone: () => done,
    serversAnswer,
    probe,
    deploy: (onSideBySide) => deploys.deploy(onSideBySide),
  };
  await Promise.all([calling, causeFaults(seed, cluster, callers)]);
  await Promise.all([...probes, deploys.finish()]);
  await cluster.ready();

  const accepted = [...new Facts(readLog(logPath)).accepted];
  await inFlight(accepted.length, 8, async (index) => {
    const [{ job }, id] = accepted[index]!;
    for (const server of SERVERS) await new Caller(cluster, job).ask('review', { path: `/runs/${id}` }, server);
  });
  for (const untilMs = Date.now() + SETTLE_MS; Date.now() < untilMs; await sleep(500)) {
    if (isSettled(new Facts(readLog(logPath)))) break;
  }
  await noteHistories(around.temporal);
  await around.readers.finish(new Facts(readLog(logPath)).finishedRuns());
}

function isSettled(facts: Facts): boolean {
  const delivered = new Set(facts.all('webhook').map(({ job, http }) => http < 300 && job));
  return (
    [...facts.accepted.keys()].every(({ job, webhook }) => !webhook || delivered.has(job)) &&
    facts.tries.every(({ run, endMs }) => endMs !== undefined || isTick(run)) &&
    facts.ticksAgain()
  );
}
