interface Buffered {
  signalName?: string | null;
}

/** The signals that have no handler yet, oldest first. */
function bufferedSignals(): readonly Buffered[] {
  return (globalThis as unknown as { __TEMPORAL_ACTIVATOR__: { bufferedSignals: Buffered[] } }).__TEMPORAL_ACTIVATOR__
    .bufferedSignals;
}

/**
 * Numbers a run's signals in the order that they arrived. Temporal's SDK keeps a signal until its name has a handler, so
 * the order in which handlers are called says nothing about signals with different names.
 */
export class SignalOrder {
  private count = 0;
  private readonly numbered = new WeakMap<Buffered, number>();
  /** The numbers of the signals that the SDK is about to pass to a handler, newest first. */
  private readonly expected = new Map<string, number[]>();

  /** Call it just before setting the handler for this name, or for all names. */
  expect(name?: string): void {
    this.numberBuffered();
    for (const signal of bufferedSignals().toReversed()) {
      const signalName = signal.signalName ?? '';
      if (name !== undefined && signalName !== name) continue;
      if (!this.expected.has(signalName)) this.expected.set(signalName, []);
      this.expected.get(signalName)?.push(this.numbered.get(signal) as number);
    }
  }

  /** Call it once in each call of a handler. Returns the number of that signal. */
  next(name: string): number {
    this.numberBuffered();
    return this.expected.get(name)?.pop() ?? this.count++;
  }

  private numberBuffered(): void {
    const buffered = bufferedSignals();
    const newest = buffered.findLastIndex((signal) => this.numbered.has(signal));
    for (const signal of buffered.slice(newest + 1)) this.numbered.set(signal, this.count++);
  }
}
