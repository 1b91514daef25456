'use client';

export type { RunLinks } from '../contract/http/links.js';
export { useRun } from './use-run.js';
export type { UseRunResult } from './use-run.js';
export { useStream } from './use-stream.js';
export type { UseStreamResult } from './use-stream.js';
