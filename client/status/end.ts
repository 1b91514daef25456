import { errorFrom } from '../../contract/errors.js';
import type { Run } from '../../contract/run.js';
import { abortable, delay } from '../../common/abort.js';
import { untilReachable } from '../../contract/outages.js';
import { decode } from '../call.js';
import type { Engine } from '../engine.js';
import { describeRun } from './execution.js';
import { closeEvent, type HistoryEvent } from './history.js';
import { readRun } from './read.js';
import { sharedPerRun } from './shared.js';

/** Temporal allows a namespace 1,200 long polls, its workers' included. Past our share we ask every second instead. */
const MAX_LONG_POLLS = 300;
const ASK_AGAIN_MS = 1000;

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
    if (!wait) await delay(ASK_AGAIN_MS, signal);
  }
});

/** The event that closes a workflow, as soon as there is one. All who wait for one run share one long poll. */
export async function awaitEnd(engine: Engine, id: string, signal?: AbortSignal): Promise<HistoryEvent> {
  const end = shareEnd(engine, id);
  try {
    return await abortable(end.value, signal, engine.closing.signal);
  } finally {
    end.leave();
  }
}

/** Once the run is known to exist, this rides out outages. */
export async function awaitResult(engine: Engine, id: string, signal?: AbortSignal): Promise<unknown> {
  // For a quick run, one call more would be a tenth of its time.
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

/** The run once it has ended. All who wait for it share one read. */
export async function awaitFinalRun(engine: Engine, id: string, ...signals: AbortSignal[]): Promise<Run> {
  const { value, leave } = shareFinalRun(engine, id);
  return abortable(value, ...signals).finally(leave);
}
