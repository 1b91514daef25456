/** The schemas of the bodies in `operating-routes.ts`. */
import { LIST_STATUSES } from '../client.js';
import type {
  Attention,
  Holders,
  OperationCounts,
  Overview,
  QueueInfo,
  ScheduleInfo,
  Tick,
  WorkerInfo,
} from '../operating.js';
import type { ScheduleList } from './operating-routes.js';
import { boolean, integer, listOf, number, object, ref, type Schema, text, time } from './schema-builders.js';

const counts = object<OperationCounts>(
  { operation: text, unfinished: integer, succeeded: integer, failed: integer, canceled: integer },
  { partial: boolean },
);
const worker = object<WorkerInfo>({ identity: text, queues: listOf(text), lastSeenAt: time }, { version: text });
const queue = object<QueueInfo>(
  { name: text, workers: integer },
  { external: boolean, backlog: integer, oldestMs: number },
);
const attention = object<Attention>({ runs: listOf(ref('Run')), checked: integer, partial: boolean }, {});
const tick = object<Tick>({ at: time, runId: text }, { status: { type: 'string', enum: [...LIST_STATUSES] } });

export const OPERATING_SCHEMAS: Record<'Overview' | 'Schedule' | 'ScheduleList' | 'Note' | 'Holders', Schema> = {
  Overview: object<Overview>(
    { measuredAt: time, since: time, operations: listOf(counts), attention },
    { workers: listOf(worker), queues: listOf(queue) },
  ),
  Schedule: object<ScheduleInfo>(
    { operation: text, times: text, paused: boolean, next: listOf(time), last: listOf(tick), skipped: integer },
    { note: text },
  ),
  ScheduleList: object<ScheduleList>({ schedules: listOf(ref('Schedule')) }, {}),
  Note: object<{ note?: string }>({}, { note: text }),
  Holders: object<Holders>({ runs: listOf(ref('Run')), omitted: integer }, {}),
};
