import {
  CancellationScope,
  condition,
  defineSignal,
  getExternalWorkflowHandle,
  setHandler,
  workflowInfo,
} from '@temporalio/workflow';
import { MAX_WAITS_SHOWN } from '../../contract/limits.js';
import type { StepStatus } from '../../contract/run.js';
import { FORMAT } from '../../contract/temporal/formats.js';
import {
  afterResume,
  type ChildPause,
  PAUSE_SIGNAL,
  type PauseState,
  type ResumeRequest,
} from '../../contract/temporal/pause.js';
import { compact } from '../../common/compact.js';
import { perRun, type RunScope } from '../run/run-scope.js';

export interface Pause {
  step: StepStatus;
  /** A step that nothing waits for any more is neither shown nor resumed. */
  isAwaited: () => boolean;
  resume(): void;
}

/**
 * The paused steps of a run and of its descendants. They are shown in the run's memo and reported to its parent, so that
 * whoever knows only the outermost run's id can see them and resume them.
 */
class Pauses {
  /** Oldest first. A child's pause is listed under the child's id. */
  private readonly pauses = new Map<Pause | string, Pause>();
  private readonly childIds = new Set<string>();
  private state: PauseState;

  constructor(private readonly runScope: RunScope) {
    this.state = runScope.memo.state.pause ?? { resumes: 0 };
    // Temporal now delivers any resume that came earlier, which has no effect, since nothing is paused yet.
    setHandler(defineSignal<[ResumeRequest?]>(PAUSE_SIGNAL.resume), (request) => this.resume(request));
    runScope.races?.listeners.push(() => this.publish());
    // A parent passes a `keyBase`, unless the first release began it, or it did not start this run with `run.call`.
    const parentId = runScope.envelope.keyBase && workflowInfo().parent?.workflowId;
    if (parentId) void CancellationScope.nonCancellable(() => this.keepReporting(parentId));
  }

  add(pause: Pause, key: Pause | string = pause): void {
    this.pauses.set(key, pause);
    if (typeof key === 'string') this.childIds.add(key);
    this.publish();
  }

  remove(key: Pause | string): void {
    if (typeof key === 'string') this.childIds.delete(key);
    if (this.pauses.delete(key)) this.publish();
  }

  private resume(request?: ResumeRequest): void {
    const next = afterResume(this.state, request);
    if (!next) return;
    this.state = next;
    this.childIds.clear();
    for (const [key, pause] of this.pauses) {
      if (!pause.isAwaited()) continue;
      this.pauses.delete(key);
      pause.resume();
    }
    this.publish();
  }

  /** It runs for each of thousands of calls that may pause or be canceled together, so it reads only the first few. */
  private publish(): void {
    const steps: StepStatus[] = [];
    for (const { step, isAwaited } of this.pauses.values())
      if (isAwaited() && steps.push(step) === MAX_WAITS_SHOWN) break;
    this.state = compact({
      ...this.state,
      steps: steps.length > 0 ? steps : undefined,
      children: this.childIds.size || undefined,
    });
    this.runScope.memo.update({ pause: this.state });
  }

  /** Sends one report at a time, so that they arrive in order. It never ends. */
  private async keepReporting(parentId: string): Promise<never> {
    for (let sent: Pick<ChildPause, 'resumes' | 'step'> = { resumes: this.state.resumes }; ;) {
      await condition(() => this.state.resumes !== sent.resumes || this.state.steps?.[0] !== sent.step);
      sent = { resumes: this.state.resumes, step: this.state.steps?.[0] };
      const report: ChildPause = compact({ v: FORMAT, childId: this.runScope.id, ...sent });
      // The run waits for the report before it closes, or the parent of a run that continues would keep an old one.
      await this.runScope.whilePending({ name: PAUSE_SIGNAL.childPause, awaited: true }, () =>
        send(parentId, PAUSE_SIGNAL.childPause, report),
      );
    }
  }
}

/** Call it only once something has paused, because it adds to the run's memo from then on. */
export const pausesOf = perRun((runScope) => new Pauses(runScope));

/** For each running child, whether it has ever reported a pause. */
const childrenOf = perRun((runScope) => {
  const children = new Map<string, boolean>();
  setHandler(defineSignal<[ChildPause?]>(PAUSE_SIGNAL.childPause), (report) => {
    if (!report || !children.has(report.childId)) return;
    const { childId, resumes, step } = report;
    children.set(childId, true);
    if (!step) return pausesOf(runScope).remove(childId);
    const resume = (): void => void send(childId, PAUSE_SIGNAL.resume, { v: FORMAT, resumes });
    pausesOf(runScope).add({ step: { runId: childId, ...step }, isAwaited: () => true, resume }, childId);
  });
  return children;
});

/** Shows the child's paused steps as the run's own, until `running` settles. Returns `running`. */
export function showingPausesOf<T>(runScope: RunScope, childId: string, running: Promise<T>): Promise<T> {
  if (runScope.isOfFirstRelease) return running;
  const children = childrenOf(runScope).set(childId, false);
  const end = (): void => {
    if (children.get(childId)) pausesOf(runScope).remove(childId);
    children.delete(childId);
  };
  running.then(end, end);
  return running;
}

/** The signal fails only if the other run has ended, or has reached Temporal's limit of signals. */
function send(runId: string, signal: string, message: ChildPause | ResumeRequest): Promise<void> {
  return CancellationScope.nonCancellable(() => getExternalWorkflowHandle(runId).signal(signal, message)).catch(
    () => {},
  );
}
