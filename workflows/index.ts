export type { Callback, MapOptions, Outcome, RunContext } from './context.js';
export { operation } from './operation.js';
