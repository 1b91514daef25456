import type { HistoryEvent } from '../../client/status/history.js';
import { show } from '../../common/text.js';
import type { Problem } from '../../contract/run.js';
import { queueOf } from '../../contract/temporal/queues.js';

/** A call stays in the queue that it was sent to. Returns the problem of a run with a call in none of these queues. */
export function retiredQueueProblem(
  appTaskQueue: string,
  queues: string[],
  events: HistoryEvent[],
): Problem | undefined {
  const stranded = new Map<number, { step?: string | null; queue: string }>();
  for (const event of events) {
    const scheduled = event.activityTaskScheduledEventAttributes;
    const queue = scheduled && queueOf(appTaskQueue, scheduled.taskQueue?.name ?? '');
    if (queue && !queues.includes(queue))
      stranded.set(Number(event.eventId), { step: scheduled.activityType?.name, queue });
    const ended =
      event.activityTaskCompletedEventAttributes ??
      event.activityTaskFailedEventAttributes ??
      event.activityTaskTimedOutEventAttributes ??
      event.activityTaskCanceledEventAttributes;
    if (ended) stranded.delete(Number(ended.scheduledEventId));
  }
  const [first] = stranded.values();
  return (
    first && {
      code: 'no_worker',
      message: `Its call of ${show(first.step)} is in the queue ${show(first.queue)}, which no step of this code names.`,
      fix: `Keep a worker with --queue ${first.queue} running until that call has finished.`,
    }
  );
}
