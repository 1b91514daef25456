/** Outlast's own spans. Without a registered SDK, nothing here has any effect. */
import { compact } from '../../common/compact.js';
import { isError } from '../../common/value-kinds.js';
import type { TraceRef } from '../temporal/trace.js';
import { activeContext, contextFrom, inContext, muted, refIn, spanIn, withSpan } from './contexts.js';
import { contextOf, registry } from './registry.js';

/** The values of OpenTelemetry's `SpanKind` and `SpanStatusCode.ERROR`. */
const KINDS = { internal: 0, producer: 3, consumer: 4 } as const;
const ERROR = 2;

export type Attributes = Record<string, string | number | boolean | undefined>;

interface Failure {
  code?: string;
  message: string;
  stack?: string;
  cause?: unknown;
}

export interface SpanOptions {
  kind: keyof typeof KINDS;
  attributes: Attributes;
  /** `'active'` is the caller's span. With no parent, or one whose trace is full, the span begins a trace. */
  parent?: TraceRef | 'active';
  link?: TraceRef;
  startMs?: number;
}

export interface OwnSpan {
  /** It is absent if the caller has suppressed tracing. */
  readonly ref?: TraceRef;
  /** Runs code whose spans are children of this one. */
  run<T>(fn: () => T): T;
  /** Runs code whose spans are dropped. */
  runMuted<T>(fn: () => T): T;
  set(attributes: Attributes): void;
  /** Sets the span's status. */
  fail(error: Failure): void;
  /** Adds an event for an error, which need not fail the span: a batch may go on after an item has failed. */
  record(error: Failure, attributes?: Attributes): void;
  end(): void;
}

export function isTracing(): boolean {
  return registry() !== undefined;
}

/** The span in which the calling code runs. */
export function activeTrace(): TraceRef | undefined {
  return isTracing() ? refIn(activeContext()) : undefined;
}

export function startSpan(name: string, { kind, attributes, parent, link, startMs }: SpanOptions): OwnSpan | undefined {
  const tracer = registry()?.trace.getTracer('outlast');
  if (!tracer) return undefined;
  const full = typeof parent === 'object' && parent.isFull ? parent : undefined;
  const outer = parent === 'active' ? activeContext() : parent && !full ? contextFrom(parent) : contextOf();
  const links = [link, full].flatMap((each) => {
    const context = each && spanIn(contextFrom(each));
    return context ? [{ context }] : [];
  });
  const span = tracer.startSpan(
    name,
    { kind: KINDS[kind], attributes: compact(attributes), links, startTime: startMs },
    outer,
  );
  const inner = withSpan(outer, span);

  function record({ code, message, stack, cause }: Failure, more?: Attributes): void {
    // If Outlast only wrapped the thrown error, the original has the more useful type and stack.
    const thrown = isError(cause) && cause.message === message ? cause : undefined;
    span.addEvent(
      'exception',
      compact({
        ...more,
        'exception.type': thrown?.name ?? code,
        'exception.message': message,
        'exception.stacktrace': thrown?.stack ?? stack,
      }),
    );
  }

  return {
    ref: refIn(inner),
    run: (fn) => inContext(inner, fn),
    runMuted: (fn) => inContext(muted(inner), fn),
    set: (more) => void span.setAttributes(more),
    record,
    fail(error) {
      span.setAttributes({ 'error.type': error.code ?? '_OTHER' });
      span.setStatus({ code: ERROR, message: error.message });
    },
    end: () => span.end(),
  };
}
