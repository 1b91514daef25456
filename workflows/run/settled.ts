import { condition } from '@temporalio/workflow';

/** Resolves once every event that has reached the run is handled, and all code that they woke has run. It records nothing. */
export function settled(): Promise<void> {
  // Temporal looks at a condition once at once, and again only when nothing else is left to run.
  let looks = 0;
  return condition(() => looks++ > 0);
}
