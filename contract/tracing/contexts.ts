/** Converts between OpenTelemetry's contexts and the references that a run stores. */
import type { Context, Span, SpanContext, TextMapGetter } from '@opentelemetry/api';
import { compact } from '../../common/compact.js';
import { spanIdsOf, traceparentOf, type TraceRef } from '../temporal/trace.js';
import { contextOf, registry } from './registry.js';

const SPAN = Symbol.for('OpenTelemetry Context Key SPAN');
const SUPPRESSED = Symbol.for('OpenTelemetry SDK Context Key SUPPRESS_TRACING');

const getter: TextMapGetter<Headers> = {
  get: (headers, name) => headers.get(name) ?? undefined,
  keys(headers) {
    const names: string[] = [];
    headers.forEach((_, name) => names.push(name));
    return names;
  },
};

export function activeContext(): Context {
  return registry()?.context?.active() ?? contextOf();
}

export function inContext<T>(context: Context, fn: () => T): T {
  const manager = registry()?.context;
  return manager ? manager.with(context, fn) : fn();
}

export function withSpan(context: Context, span: Span): Context {
  return context.setValue(SPAN, span);
}

/** In this context, the SDK records no span and sends no header, whatever its sampler is. */
export function muted(context: Context): Context {
  return context.setValue(SUPPRESSED, true);
}

export function isMuted(context: Context): boolean {
  return context.getValue(SUPPRESSED) === true;
}

/** Returns `undefined` if the context has no span, or the placeholder whose ids are zeros. */
export function spanIn(context: Context): SpanContext | undefined {
  const ids = (context.getValue(SPAN) as Span | undefined)?.spanContext();
  return ids && /[^0]/.test(ids.traceId) && /[^0]/.test(ids.spanId) ? ids : undefined;
}

export function refIn(context: Context): TraceRef | undefined {
  const ids = spanIn(context);
  return ids && compact({ traceparent: traceparentOf(ids), tracestate: ids.traceState?.serialize() || undefined });
}

/** Adds what the headers say, in the formats that the SDK was set up to read. */
export function extracted(context: Context, headers: Headers): Context {
  return registry()?.propagation?.extract(context, headers, getter) ?? context;
}

/** A context that holds only this span of another process. The SDK need not be set up for W3C's headers. */
export function contextFrom(trace: TraceRef): Context {
  const { traceparent, tracestate } = trace;
  const parsed = tracestate ? spanIn(extracted(contextOf(), new Headers({ traceparent, tracestate }))) : undefined;
  return withSpan(contextOf(), remoteSpan({ ...spanIdsOf(trace), traceState: parsed?.traceState, isRemote: true }));
}

/** A step may get it from `trace.getActiveSpan()`, so it has every method of a span. */
function remoteSpan(ids: SpanContext): Span {
  const same = (): Span => span;
  const span: Span = {
    spanContext: () => ids,
    isRecording: () => false,
    setAttribute: same,
    setAttributes: same,
    addEvent: same,
    addLink: same,
    addLinks: same,
    setStatus: same,
    updateName: same,
    recordException: () => {},
    end: () => {},
  };
  return span;
}
