import { errorFrom } from '../../contract/errors/outlast-error.js';
import type { Run } from '../../contract/run.js';
import { abortable, delay } from '../../common/abort.js';
import { untilReachable } from '../../contract/errors/outages.js';
import { decode } from '../call.js';
import type { Engine } from '../engine.js';
import { describeRun } from './execution.js';
import { closeEvent, type HistoryEvent } from './history.js';
import { readRun } from './read.js';
import { sharedPerRun } from './shared.js';

/**
 * Temporal allows a namespace 1,200 long polls, including its workers'. Above this share of them, we poll every second
 * instead.
 */
const MAX_LONG_POLLS = 300;
const POLL_INTERVAL_MS = 1000;

let longPolls = 0;

const shareEnd = sharedPerRun(async (engine, id, signal): Promise<HistoryEvent> => {
  for (;;) {
    const wait = longPolls < MAX_LONG_POLLS;
    if (wait) longPolls++;
    try {
      const event = await untilReachable(() => closeEvent(engine, id, { wait, signal }), signal);
      if (event) return event;
    } finally {
      if (wait) longPolls--;
    }
    if (!wait) await delay(POLL_INTERVAL_MS, signal);
  }
});

/** Waits for the event that closes a workflow. All callers that wait for one run share one long poll. */
export async function awaitEnd(engine: Engine, id: string, signal?: AbortSignal): Promise<HistoryEvent> {
  const end = shareEnd(engine, id);
  try {
    return await abortable(end.value, signal, engine.closing.signal);
  } finally {
    end.leave();
  }
}

/** Waits for the run's result. Once the run is known to exist, it keeps waiting through outages. */
export async function awaitResult(engine: Engine, id: string, signal?: AbortSignal): Promise<unknown> {
  // The check is skipped for a run that was just started, because one more call would add a tenth to a quick run's
  // time.
  if (!engine.justStarted.delete(id)) await describeRun(engine, id, signal);
  const completed = (await awaitEnd(engine, id, signal)).workflowExecutionCompletedEventAttributes;
  if (completed) return decode(engine, id, completed.result?.payloads?.[0]);
  const { error, result } = await untilReachable(() => readRun(engine, id, signal), signal);
  if (error) throw errorFrom(error, { runId: id });
  return result;
}

const shareFinalRun = sharedPerRun(async (engine, id, signal): Promise<Run> => {
  await awaitEnd(engine, id, signal);
  return untilReachable(() => readRun(engine, id, signal), signal);
});

/** Waits for the run to end, and returns it. All callers that wait for one run share one read. */
export async function awaitFinalRun(engine: Engine, id: string, ...signals: AbortSignal[]): Promise<Run> {
  const { value, leave } = shareFinalRun(engine, id);
  return abortable(value, ...signals).finally(leave);
}
