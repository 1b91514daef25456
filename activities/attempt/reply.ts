import type { RawValue } from '@temporalio/common';
import { type StepNotes, toOutlastError } from '../../contract/temporal/failure.js';
import type { StepReply } from '../../contract/temporal/formats.js';
import { budgeted } from '../../contract/temporal/payload-converter.js';
import { compact } from '../../common/compact.js';
import { failureFor } from './report.js';
import type { Attempt } from './try-step.js';

/** Builds what a successful step returns to Temporal. Throws a failure if the result is too large. */
export function replyFor({ step, call }: Attempt, result: unknown, notes: StepNotes): RawValue {
  const reply: StepReply = compact({ result, ...notes });
  try {
    return budgeted(reply, call.inlineBytes, `The result of ${call.batch ? 'a batch of ' : ''}"${step.name}"`);
  } catch (thrown) {
    throw failureFor({ tell: 'fail', error: toOutlastError(thrown, 'step_failed') }, notes);
  }
}
