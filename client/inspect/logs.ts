import { delay } from '../../common/abort.js';
import { compact } from '../../common/compact.js';
import type { StepDetails } from '../../contract/inspection.js';
import { isLogFull, LOG_LIMITS, type LoggedStep, readAttemptLogs } from '../../storage/step-logs.js';
import type { Engine } from '../engine.js';
import { valuesOf } from '../resume/values.js';
import { withoutOwnFrames } from './error.js';
import { reasonIn } from './value.js';

/** A step does not wait for its lines to be stored, so the reader of one that has just ended does, for this long. */
const SETTLE_MS = 1000;
const POLL_MS = 100;

/** `end` says when the step ended, and in which of Temporal's attempts. */
export async function inspectLogs(
  engine: Engine,
  step: LoggedStep,
  end?: { atMs: number; attempt: number },
  signal?: AbortSignal,
): Promise<Pick<StepDetails, 'logs' | 'logsNote'>> {
  const values = valuesOf(engine);
  const untilMs = Math.min(end?.atMs ?? 0, Date.now()) + SETTLE_MS;
  try {
    let attempts = await readAttemptLogs(values, step);
    while (Date.now() < untilMs && !attempts.some((each) => each.ended && each.temporalAttempt === end?.attempt)) {
      await delay(POLL_MS, signal);
      attempts = await readAttemptLogs(values, step);
    }
    const dropped = attempts.reduce((sum, each) => sum + each.dropped, 0);
    const notes = [
      dropped > 0 && `Lines left out from the middle of an attempt: ${dropped}.`,
      attempts.some((each) => each.temporalAttempt > LOG_LIMITS.attempts) &&
        'Only the first and the newest attempts keep their lines.',
      (await isLogFull(values, step)) && 'The run has reached its limit of kept logs, so lines may be missing.',
    ];
    const logs = attempts.flatMap(({ lines }) => lines);
    for (const { fields } of logs) if (fields?.error) fields.error = withoutOwnFrames(fields.error);
    return compact({ logs, logsNote: notes.filter(Boolean).join(' ') || undefined });
  } catch (error) {
    signal?.throwIfAborted();
    return { logs: [], logsNote: `The lines cannot be read. ${reasonIn(error)}` };
  }
}
