import { condition } from '@temporalio/workflow';

/**
 * Resolves once every event that has reached the run is handled, and all code that those events resumed has run. It
 * adds nothing to the history. With `isReady`, it waits for such a moment at which that returns `true`.
 */
export function settled(isReady?: () => boolean): Promise<void> {
  // Temporal's SDK evaluates a condition immediately, and again only when nothing else is left to run.
  let evaluations = 0;
  return condition(() => evaluations++ > 0 && (isReady?.() ?? true));
}
