import type { StepNotes } from '../../contract/temporal/failure.js';
import { isOfFirstRelease } from '../../contract/temporal/step-call.js';
import type { Report } from './decisions/outcome.js';
import type { Attempt } from './try-step.js';

/**
 * Returns the note that asks the run to pause, if the step has failed and should not throw. An error with `retry: false`
 * is the step's verdict and no further attempt would change it, and a map that collects errors has asked to get them.
 */
export function pauseNote({ step, call, log }: Attempt, report: Report, attempt: number): Pick<StepNotes, 'pause'> {
  if (!step.policy.pauses || report.tell !== 'fail' || report.error.retry === false || call.batch?.collect) return {};
  if (!isOfFirstRelease(call)) return { pause: { attempt } };
  log.warn(
    "The step throws despite onFailure: 'pause', because a run that Outlast's first release began cannot pause.",
    {
      fix: 'If the run fails, retry it. The new run can pause.',
    },
  );
  return {};
}
