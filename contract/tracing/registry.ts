/**
 * The SDK that the process has registered with `@opentelemetry/api`. Every copy of that package, from 1.0 on, finds the
 * SDK under one global symbol, and so does this file. Outlast thus never imports the package, which a bundler would
 * have to resolve. Only `contract/tracing/` may use this file, so that no public type needs the package either.
 */
import type { Context, ContextManager, TextMapPropagator, TracerProvider } from '@opentelemetry/api';

/** What the providers of OpenTelemetry's own SDKs have besides the API. */
interface Provider extends TracerProvider {
  getDelegate?(): Provider;
  forceFlush?(): Promise<void>;
  shutdown?(): Promise<void>;
}

export interface Registry {
  trace: Provider;
  context?: ContextManager;
  propagation?: TextMapPropagator;
}

const REGISTRY = Symbol.for('opentelemetry.js.api.1');

/** It is read at each use, because the SDK may be registered after Outlast has loaded. */
export function registry(): Registry | undefined {
  const found = (globalThis as { [REGISTRY]?: Partial<Registry> })[REGISTRY];
  return found?.trace ? (found as Registry) : undefined;
}

export function contextOf(values: ReadonlyMap<symbol, unknown> = new Map()): Context {
  return {
    getValue: (key) => values.get(key),
    setValue: (key, value) => contextOf(new Map(values).set(key, value)),
    deleteValue: (key) => contextOf(new Map(values).set(key, undefined)),
  };
}
