export { startEmbedded } from '../local/embedded.js';
export type { Embedded, EmbeddedOptions, Exit, FetchProgress } from '../local/embedded.js';
export { createTestApp } from './test-app.js';
export type { TestApp, TestAppOptions } from './test-app.js';
