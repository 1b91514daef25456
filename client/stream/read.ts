import { OutlastError } from '../../contract/errors/outlast-error.js';
import type { StreamEvent, StreamOptions } from '../../contract/stream.js';
import { abortable } from '../../common/abort.js';
import { show } from '../../common/text.js';
import type { Engine } from '../engine.js';
import { describeRun } from '../status/execution.js';
import { type Share, sharedPerRun } from '../status/shared.js';
import { parseEventId, type Position, tagOf } from './events.js';
import { Tail } from './tail.js';

/** The key also names the run's first execution, so that a later run with the same id gets a tail of its own. */
const shareTail = sharedPerRun((engine, key, signal) => new Tail(engine, key.slice(key.indexOf(' ') + 1), signal));

/**
 * Checks the run and `after`, and returns the run's events in batches, none of which is empty. It rejects with
 * `run_not_found`, or with `invalid_request` if `after` is not the id of an event of this stream. The batches end when
 * the run has ended and all is read. Nothing is held until the first batch is asked for. Readers share the events, so
 * do not change them.
 */
export async function openStream(
  engine: Engine,
  id: string,
  { after, signal }: StreamOptions = {},
): Promise<AsyncGenerator<readonly StreamEvent[], void>> {
  const { executionId, facts } = await describeRun(engine, id, signal);
  const join = (): Share<Tail> => shareTail(engine, `${facts.continued?.firstExecutionId ?? executionId} ${id}`);
  const signals = [signal, engine.closing.signal];
  let from = { segment: 0, index: -1 };
  if (after !== undefined) {
    const { value: tail, leave } = join();
    from = await abortable(positionOf(tail, id, after), ...signals).finally(leave);
  }

  async function* batches(): AsyncGenerator<readonly StreamEvent[], void> {
    const { value: tail, leave } = join();
    try {
      for (let number = from.segment; ; number++) {
        const events = await abortable(tail.next(number), ...signals);
        if (!events) return;
        const unread = number === from.segment ? events.slice(from.index + 1) : events;
        if (unread.length > 0) yield unread;
      }
    } finally {
      leave();
    }
  }
  return batches();
}

async function positionOf(tail: Tail, runId: string, after: string): Promise<Position> {
  const position = parseEventId(after);
  const isOfStream = position && position.tag === tagOf(await tail.stream());
  if (isOfStream && (await tail.peek(position.segment))?.[position.index]) return position;
  throw new OutlastError('invalid_request', `The stream of ${show(runId)} has no event with the id ${show(after)}.`, {
    fix: 'Give "after" the id of an event that this stream returned, or leave it out to read from the beginning.',
  });
}

/** Like `openStream`, but yields one event at a time. */
export async function* readStream(
  engine: Engine,
  id: string,
  options?: StreamOptions,
): AsyncGenerator<StreamEvent, void> {
  for await (const events of await openStream(engine, id, options)) {
    for (const event of events) {
      options?.signal?.throwIfAborted();
      yield event;
    }
  }
}
