import '../client/require-in-bundle.js';

export type { RunLinks } from '../contract/http/links.js';
export type { AccessRequest, Authorize } from './access/request.js';
export { createHandler } from './handler.js';
export type { ClosableHandler, Handler } from './handler.js';
export type { LinksOptions } from './links.js';
export { toNodeListener } from './node.js';
export type { HandlerOptions, Limits } from './options.js';
