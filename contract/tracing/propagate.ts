/** Carries the active span to another process: over HTTP, or to an isolated step. */
import type { TraceRef } from '../temporal/trace.js';
import { activeContext, contextFrom, extracted, inContext, isMuted, muted, refIn, spanIn } from './contexts.js';
import { registry } from './registry.js';

/** Handles a request as part of its caller's trace. If the server has already begun a span for it, that one stays. */
export function inTraceOf<T>(headers: Headers, handle: () => T): T {
  if (!registry() || spanIn(activeContext())) return handle();
  return inContext(extracted(activeContext(), headers), handle);
}

/** Gives `send` the headers that name the active span, if there is one. */
export function withTraceHeaders<T>(send: (headers: Record<string, string>) => T): T {
  const propagator = registry()?.propagation;
  const headers: Record<string, string> = {};
  if (!propagator || !spanIn(activeContext())) return send(headers);
  propagator.inject(activeContext(), headers, { set: (_, name, value) => void (headers[name] = value) });
  // An instrumented `fetch` would add a second `traceparent`, and a server ignores the header if it comes twice.
  return inContext(muted(activeContext()), () => send(headers));
}

export interface SentTrace extends TraceRef {
  isMuted: boolean;
}

export function traceToSend(): SentTrace | undefined {
  const trace = registry() && refIn(activeContext());
  return trace && { ...trace, isMuted: isMuted(activeContext()) };
}

export function inSentTrace<T>(trace: SentTrace | undefined, fn: () => T): T {
  if (!trace || !registry()) return fn();
  return inContext(trace.isMuted ? muted(contextFrom(trace)) : contextFrom(trace), fn);
}
