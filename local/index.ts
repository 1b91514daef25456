export { startEmbedded } from './embedded.js';
export type { Embedded, EmbeddedOptions, Exit, FetchProgress } from './embedded.js';
export { createTestApp } from './test-app/test-app.js';
export type { TestApp, TestAppOptions } from './test-app/test-app.js';
