/** A value that a step passed to `ctx.emit`. */
export interface StreamItem<Value = unknown> {
  /** Tells an item from a reset. */
  type: 'item';
  /** Names this event. Pass it as `after` to continue reading from the next one. */
  id: string;
  /** The name of the step that emitted the value. */
  step: string;
  /** Tells one call of a step from every other call. Each item of a map is a call of its own. */
  call: string;
  /** What the step emitted. */
  value: Value;
}

/** Withdraws items that a call emitted, because the work that produced them is being repeated. */
export interface StreamReset {
  /** Tells a reset from an item. */
  type: 'reset';
  /** Names this event. Pass it as `after` to continue reading from the next one. */
  id: string;
  /** The name of the step whose items are withdrawn. */
  step: string;
  /** The call whose items are withdrawn. The items of other calls stay. */
  call: string;
  /** How many of the call's items stay, counted from its first. */
  keep: number;
}

/** An event of a run's output stream. Every reader gets the same events in the same order. */
export type StreamEvent<Value = unknown> = StreamItem<Value> | StreamReset;

/** The options of `client.stream`. */
export interface StreamOptions {
  /**
   * The `id` of the last event that you have read.
   * @default the stream is read from its beginning
   */
  after?: string;
  /**
   * Stops the reading. The run continues.
   * @default none
   */
  signal?: AbortSignal;
}
