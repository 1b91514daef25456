import '../client/require-in-bundle.js';

export { createMcpHandler } from './handler.js';
export type { McpHandler, McpHandlerOptions } from './handler.js';
