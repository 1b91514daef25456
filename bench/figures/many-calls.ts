import assert from 'node:assert/strict';
import { availableParallelism } from 'node:os';
import { tsToMs } from '@temporalio/common';
import { allAtOnce } from '../apps/control/workflows/maps.js';
import type { Result } from '../harness/figure.js';
import type { Lab } from '../harness/lab.js';

/** It ends by itself, should the benchmark be killed. */
const SPIN = 'console.log("spinning"); for (const end = Date.now() + 900_000; Date.now() < end; );';
/** Temporal's `TIMEOUT_TYPE_SCHEDULE_TO_START`. */
const NOT_PICKED_UP = 2;
const CASES = [
  { count: 2000, length: 0, busyPerCore: 1 },
  { count: 500, length: 60_000, busyPerCore: 5 },
];

/** Many calls in one `Promise.all`, while other processes keep every core busy. */
export default async function* manyCalls(lab: Lab): AsyncIterable<Result> {
  const { address, client } = await lab.temporal();
  await lab.worker('bench/apps/control', address);

  for (const { count, length, busyPerCore } of CASES) {
    const busy = Array.from({ length: busyPerCore * availableParallelism() }, () =>
      lab.start(process.execPath, ['-e', SPIN]),
    );
    await Promise.all(busy.map(({ printed }) => printed(/spinning/)));
    const startMs = performance.now();
    const { id } = await client.start(allAtOnce, { count, length });
    assert.equal(await client.result(id, { signal: AbortSignal.timeout(600_000) }), count);
    const seconds = (performance.now() - startMs) / 1000;
    await Promise.all(busy.map(({ stop }) => stop()));

    const events = (await client.temporal.workflow.getHandle(id).fetchHistory()).events ?? [];
    const msOf = (eventId: unknown): number => tsToMs(events[Number(eventId) - 1]!.eventTime);
    const tasksMs = events.flatMap(({ eventId, workflowTaskCompletedEventAttributes: task }) =>
      task ? [msOf(eventId) - msOf(task.startedEventId)] : [],
    );
    const timedOut = events.flatMap((event) => event.workflowTaskTimedOutEventAttributes?.timeoutType ?? []);
    yield {
      name: `workflow tasks that timed out, with ${count} calls${length ? ` of ${length / 1000} kB` : ''} at once beside ${busy.length} busy processes`,
      value: timedOut.length,
      unit: 'tasks',
      target: { atMost: 0 },
      details: [
        `${timedOut.filter((type) => type === NOT_PICKED_UP).length} of them before a worker had picked them up`,
        `${tasksMs.length} tasks, the longest ${Math.max(...tasksMs).toFixed(0)} of 5000 ms; done after ${seconds.toFixed(0)} s`,
      ],
    };
  }
}
