import '../client/require-in-bundle.js';

export type { AccessRequest, Authorize } from './call.js';
export { createHandler } from './handler.js';
export type { ClosableHandler, Handler } from './handler.js';
export { toNodeListener } from './node.js';
export type { HandlerOptions, Limits } from './options.js';
