import { digestOf } from '../../storage/hash.js';
import type { Engine } from '../engine.js';
import type { Execution } from '../status/execution.js';

/** The id of the run that resumes this one. There is only one such run, because two would share idempotency keys. */
export function resumedId({ taskQueue }: Engine, { type, executionId }: Execution): string {
  return `${type}-${digestOf(taskQueue, 'resume', executionId).slice(0, 24)}`;
}
