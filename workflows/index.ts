// Shows the compiler `outlast`, so that an app with `declaration: true` can name the types that it infers.
export type {} from '../contract/index.js';
export type {
  Callback,
  CallbackOptions,
  MapOptions,
  Outcome,
  PollOptions,
  RunContext,
  WaitOptions,
} from './context.js';
export { operation } from './operation.js';
export { deprecatePatch, patched } from './patches.js';
