export type { RetryOptions, StepOptions } from '../contract/options/step.js';
export type { StepContext, StepFiles } from './context.js';
export { step, task } from './step.js';
