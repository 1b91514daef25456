// Shows the compiler `outlast`, so that an app with `declaration: true` can name the types that it infers.
export type {} from '../contract/index.js';
export type { ExternalStepOptions } from '../contract/options/external-step.js';
export type { RetryOptions, StepOptions } from '../contract/options/step.js';
export type { StepContext, StepFiles } from './context.js';
export { externalStep } from './external-step.js';
export { resource } from './resources/resource.js';
export type { Resource } from './resources/resource.js';
export { step, task } from './step.js';
