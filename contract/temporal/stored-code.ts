/**
 * One version of an app's workflow code, as workers keep it in storage. It holds neither Temporal's SDK nor Outlast's
 * runtime, so a worker with a later version of either can load it. Fields may be added, but never changed.
 *
 * It is stored as one line of JSON. After that line comes a CommonJS script for Node, which may be empty. The script exports
 * the operations with their schemas, which `modules` may lack.
 */
import type { StepPolicy } from '../options/step.js';

export interface StoredCode {
  v: 1;
  operations: Record<string, StoredOperation>;
  /** The source of each module's function, by the module's id. */
  modules: Record<string, string>;
  /** The modules that the worker's own bundle must provide: a name that does not depend on the bundle, by the id here. */
  imports: Record<string, string>;
  /** A function that adds webpack's helpers to the `require` that the modules are given. */
  helpers: string;
  /** The ids of the user's workflow interceptor modules. */
  interceptors: string[];
  /** The id of reflect-metadata, which must load before any other module. */
  reflectMetadata?: string;
}

export type StoredOperation = ({ module: string; exportName: string } | { policy: StepPolicy }) & {
  /** Every step and task that the operation's file imports, directly or through other files. */
  steps: string[];
};

/** What a worker passes to the sandbox with a run that is not on the deployed code. */
export interface LinkedCode extends Omit<StoredCode, 'imports'> {
  version: string;
  /** For each of the imports, the id of the same module in the worker's own bundle. */
  links: Record<string, string>;
}
