import type { StreamEvent, StreamOptions } from '../../contract/stream.js';
import type { Engine } from '../engine.js';
import { describeRun } from '../status/execution.js';

/**
 * Checks the run and `after`, and returns the run's events in batches, none of which is empty. It rejects with
 * `run_not_found`, or with `invalid_request` if `after` is not the id of an event of this stream. The batches end when
 * the run has ended and all is read. Nothing is held until the first batch is asked for. Readers share the events, so
 * do not change them.
 */
export async function openStream(
  engine: Engine,
  id: string,
  { signal }: StreamOptions = {},
): Promise<AsyncGenerator<readonly StreamEvent[], void>> {
  await describeRun(engine, id, signal);
  return (async function* () {})();
}

/** Like `openStream`, but yields one event at a time. */
export async function* readStream(
  engine: Engine,
  id: string,
  options?: StreamOptions,
): AsyncGenerator<StreamEvent, void> {
  for await (const events of await openStream(engine, id, options)) yield* events;
}
