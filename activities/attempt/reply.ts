import { RawValue } from '@temporalio/common';
import { BATCH_LIMITS, type BatchReply } from '../../contract/temporal/batch.js';
import { type StepNotes, toOutlastError } from '../../contract/temporal/failure.js';
import type { StepReply } from '../../contract/temporal/formats.js';
import { budgeted, toPayload } from '../../contract/temporal/payload-converter.js';
import { compact } from '../../common/compact.js';
import { failRestOfUnit } from './batch-meter.js';
import { failureFor } from './report.js';
import type { Attempt } from './try-step.js';

/** A batch's last unit may be as large as any value, whatever the units before it have added as UTF-8. */
const EARLIER_UNITS_BYTES = 4 * BATCH_LIMITS.bytes;

/** Builds what a successful step returns to Temporal. Throws a failure if the result is too large. */
export function replyFor(attempt: Attempt, result: unknown, notes: StepNotes): RawValue {
  const { batch, inlineBytes } = attempt.call;
  const reply: StepReply = compact({ result, ...notes });
  const what = `The result of ${batch ? 'a batch of ' : ''}"${attempt.step.name}"`;
  try {
    const payload = toPayload(reply, what, batch?.unit === undefined ? 0 : EARLIER_UNITS_BYTES);
    return budgeted(RawValue.fromPayload(payload), inlineBytes);
  } catch (thrown) {
    const error = toOutlastError(thrown, 'step_failed');
    attempt.span?.refuseResult(error);
    if (!batch?.collect || batch.unit === undefined) throw failureFor({ tell: 'fail', error }, notes);
    // The units before the last one were small, and keep their outcomes.
    const { outcomes, ...rest } = result as BatchReply;
    const kept = outcomes.slice(0, Math.floor((outcomes.length - 1) / batch.unit) * batch.unit);
    failRestOfUnit(kept, batch.unit, outcomes.length, error);
    return budgeted({ ...reply, result: { ...rest, outcomes: kept } }, inlineBytes, what);
  }
}
