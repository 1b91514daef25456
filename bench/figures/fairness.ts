import type { StartOptions } from 'outlast';
import { block, fair, unfair } from '../apps/tenants/activities/steps.js';
import type { Result } from '../harness/figure.js';
import { inFlight } from '../harness/in-flight.js';
import type { Lab } from '../harness/lab.js';

const [LARGE, SMALL, SLOTS] = [1000, 10, 5];

/** The places of a small tenant's steps, which were queued behind a large tenant's while the worker was full. */
export default async function* fairness(lab: Lab): AsyncIterable<Result> {
  const { address, client } = await lab.temporal();
  await lab.worker('bench/apps/tenants', address, ['--concurrency', String(SLOTS)]);

  /** Starts runs, and returns once the step of each waits in Temporal's queue. */
  async function queue(
    count: number,
    operation: typeof fair,
    tenant: string,
    options?: StartOptions,
  ): Promise<string[]> {
    const ids: string[] = [];
    await inFlight(count, 16, async (index) => (ids[index] = (await client.start(operation, tenant, options)).id));
    await inFlight(count, 16, async (index) => {
      for await (const run of client.watch(ids[index]!)) if (run.steps) break;
    });
    return ids;
  }

  const blockers = await Promise.all(Array.from({ length: SLOTS }, () => client.start(block)));
  for (const { id } of blockers) for await (const run of client.watch(id)) if (run.progress) break;
  // Runs with no key share one, so the large tenant is also the backlog that the runs with no key queue behind.
  const large = await queue(LARGE, unfair, 'large');
  const groups = [
    await queue(SMALL, unfair, 'small'),
    await queue(SMALL, fair, 'small'),
    await queue(SMALL, unfair, 'small', { priority: 1 }),
  ];
  await Promise.all(blockers.map(({ id }) => client.cancel(id)));
  const [plain = [], keyed = [], urgent = []] = await Promise.all(
    groups.map((ids) => Promise.all(ids.map(async (id) => (await client.result(id)) as number))),
  );
  await inFlight(LARGE, 16, (index) => client.result(large[index]!));

  const range = (places: number[]): string => `places ${Math.min(...places)} to ${Math.max(...places)}`;
  const details = [`with neither a key nor a priority: ${range(plain)}`];
  yield {
    name: '10 runs with priority 1, behind 1,000',
    value: Math.max(...urgent),
    unit: 'is the place of the last',
    target: { atMost: SMALL + SLOTS },
    details: [range(urgent)],
  };
  yield {
    name: '10 runs with their own fairness key, behind 1,000',
    value: Math.max(...keyed) - SMALL,
    unit: 'is the place of the last, not counting the 10 with priority 1',
    // Every other place, and as many again as there are slots, in which steps begin in any order.
    target: { atMost: 2 * SMALL + SLOTS },
    details: [range(keyed), ...details],
  };
}
