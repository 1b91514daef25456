import assert from 'node:assert/strict';
import { once } from 'node:events';
import { get, type IncomingMessage } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { awaitCancel } from '../apps/control/activities/steps.js';
import { countCalls } from '../harness/count-calls.js';
import type { Result } from '../harness/figure.js';
import { inFlight } from '../harness/in-flight.js';
import type { Lab } from '../harness/lab.js';

const WATCHERS = 1000;
const SECONDS = 5;

/** What many event streams of one run cost Temporal, and how close together they see its end. */
export default async function* watchers(lab: Lab): AsyncIterable<Result> {
  const { address, client } = await lab.temporal();
  await lab.worker('bench/apps/control', address);
  const counter = await countCalls(lab, address);
  const { url } = await lab.serve('bench/apps/control', counter.address);
  const { id } = await client.start(awaitCancel);

  const ends: Promise<number>[] = [];
  await inFlight(WATCHERS, 100, async () => {
    const [stream] = (await once(get(`${url}/runs/${id}/events`, { agent: false }), 'response')) as [IncomingMessage];
    ends.push(
      new Promise((resolve, reject) => {
        stream.on('data', (bytes: Buffer) => bytes.includes('"status":"canceled"') && resolve(performance.now()));
        stream.on('close', () => reject(new Error('A stream closed before the end of its run.')));
      }),
    );
  });

  const before = counter.calls();
  assert(before > 0, 'No call was counted.');
  await sleep(SECONDS * 1000);
  yield {
    name: '1,000 watchers of one run',
    value: (counter.calls() - before) / SECONDS,
    unit: 'calls to Temporal a second',
    target: { atMost: 5 },
    details: [`${before} calls while they connected`],
  };

  await client.cancel(id);
  const times = await Promise.all(ends);
  yield {
    name: 'the last of them sees the end',
    value: Math.max(...times) - Math.min(...times),
    unit: 'ms after the first',
    target: { atMost: 250 },
  };
}
