import './temporal-internals/load-sdk.js';

export { loadAppInHost as loadApp } from './app/load.js';
export type { App } from './app/load.js';
export { startWorker } from './background.js';
export type { BackgroundWorker } from './background.js';
export { createLogger } from './process/logger.js';
export type { Logger, LoggerOptions } from './process/logger.js';
export type { WorkerOptions } from './options.js';
export { createWorker } from './worker.js';
export type { Worker } from './worker.js';
