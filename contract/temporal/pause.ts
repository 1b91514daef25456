/** What a run with a paused step stores in Temporal. As in `formats.ts`, a field may be added, but never changed. */
import type { StepStatus } from '../run.js';

export const PAUSE_SIGNAL = {
  /** Tries a run's paused steps again. Its argument is a `ResumeRequest`, or nothing if Temporal's CLI sent it. */
  resume: 'outlast:resume',
  /** Goes from a child to its parent, with a `ChildPause`. */
  childPause: 'outlast:child-pause',
} as const;

/** How many idempotency keys of its latest resumes a run remembers. */
const MAX_RESUME_KEYS = 10;

/** A part of `RunState`. A run in which nothing has ever paused has none. */
export interface PauseState {
  /** The first few paused steps, of the run itself and of its descendants. */
  steps?: StepStatus[];
  /** How many of its children have a paused step. */
  children?: number;
  /** How often the run has been resumed. */
  resumes: number;
  /** Digests of the idempotency keys of the latest resumes. */
  keys?: string[];
}

export interface ResumeRequest {
  v: 1;
  /** The `resumes` that the sender saw. Of several requests that were sent for the same pause, only one matches. */
  resumes: number;
  key?: string;
}

/** Replaces whatever the child has reported before. */
export interface ChildPause {
  v: 1;
  childId: string;
  resumes: number;
  /** Its first paused step, unless it has none any more. */
  step?: StepStatus;
}

/** Returns the state after a resume, or `undefined` if the request has no effect. The run and its status both use it. */
export function afterResume(state: PauseState, request?: Partial<ResumeRequest> | null): PauseState | undefined {
  const { steps, resumes, keys } = state;
  if (!steps || (request?.resumes ?? resumes) !== resumes) return undefined;
  const key = request?.key;
  return { resumes: resumes + 1, keys: key ? [...(keys ?? []), key].slice(-MAX_RESUME_KEYS) : keys };
}
