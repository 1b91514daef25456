import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { countUpOnOutlast } from '../harness/count-up.js';
import type { Result } from '../harness/figure.js';
import { inFlight } from '../harness/in-flight.js';
import type { Lab } from '../harness/lab.js';

const SECONDS = 4;

/** Starts over HTTP at ten times the rate that the server can finish, with no regard for the answers. */
export default async function* burst(lab: Lab): AsyncIterable<Result> {
  const { address, client } = await lab.temporal();
  await lab.worker('bench/apps/steps', address);
  const { url } = await lab.serve('bench/apps/steps', address);
  await inFlight(64, 64, () => countUpOnOutlast(client, 1));
  const measuredMs = performance.now();
  await inFlight(128, 64, () => countUpOnOutlast(client, 1));
  const perSecond = (10 * 128 * 1000) / (performance.now() - measuredMs);

  const startMs = performance.now();
  const answers = await Promise.all(
    Array.from({ length: Math.ceil(perSecond * SECONDS) }, async (_, from) => {
      await sleep((from * 1000) / perSecond);
      const answer = await fetch(`${url}/operations/count-up`, {
        method: 'POST',
        body: JSON.stringify({ from, steps: 1 }),
      });
      assert([202, 503].includes(answer.status), `A start was answered with ${answer.status}.`);
      return { from, id: ((await answer.json()) as { id?: string }).id };
    }),
  );
  const accepted = answers.filter(({ id }) => id !== undefined);

  let [lost, retried] = [0, 0];
  await inFlight(accepted.length, 8, async (index) => {
    const { id = '', from } = accepted[index]!;
    if ((await client.result(id, { signal: AbortSignal.timeout(300_000) }).catch(console.error)) !== from + 1) lost++;
    const { events } = await client.temporal.workflow.getHandle(id).fetchHistory();
    if (events?.some((event) => (event.activityTaskStartedEventAttributes?.attempt ?? 1) > 1)) retried++;
  });
  const seconds = ((performance.now() - startMs) / 1000).toFixed(0);
  yield {
    name: 'accepted runs that a burst lost',
    value: lost,
    unit: 'runs',
    target: { atMost: 0 },
    details: [
      `${answers.length} starts at ${perSecond.toFixed(0)} a second: ${accepted.length} accepted, the rest 503; done after ${seconds} s`,
    ],
  };
  yield { name: 'steps that it had handed out again', value: retried, unit: 'steps', target: { atMost: 0 } };
}
