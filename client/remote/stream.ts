import { delay } from '../../common/abort.js';
import { isOutage } from '../../contract/errors/outages.js';
import type { ProblemDetails } from '../../contract/http/bodies.js';
import { endpoint, ROUTES, withQuery } from '../../contract/http/routes.js';
import { END_COMMENT, ERROR_EVENT } from '../../contract/http/stream.js';
import type { StreamEvent } from '../../contract/stream.js';
import { openEvents, readEvents, RECONNECT_MS } from './server-events.js';
import { errorOfProblem, type Transport } from './transport.js';

/** Reads a run's output stream. It remembers its position, so each connection continues where the last one stopped. */
export class StreamReader {
  /** Whether the run has ended, and every event has been yielded. */
  ended = false;

  constructor(
    private readonly id: string,
    private after?: string,
  ) {}

  /**
   * Yields the remaining events, in batches that may be empty. After the first response, it reconnects after any lost
   * connection, restart or outage.
   */
  async *readAll(transport: Transport, signal?: AbortSignal): AsyncGenerator<StreamEvent[], void> {
    let responded = false;
    for (let connections = 0; !this.ended; connections++) {
      if (connections > 0) await delay(RECONNECT_MS, signal);
      try {
        for await (const events of this.readOnce(transport, signal)) {
          responded = true;
          yield events;
        }
      } catch (error) {
        if (!responded || !isOutage(error)) throw error;
      }
    }
  }

  /** Yields the batches that one connection delivers. */
  async *readOnce(transport: Transport, signal?: AbortSignal, silenceMs?: number): AsyncGenerator<StreamEvent[], void> {
    const to = withQuery(endpoint(ROUTES.streamRun, this.id), { after: this.after });
    const body = await transport.retrying(() => openEvents(transport, to, signal), signal);
    if (!body) {
      this.ended = true;
      return;
    }
    for await (const { messages, comments } of readEvents(transport, body, { signal, silenceMs })) {
      // After an abort, another connection may already be reading from this position.
      signal?.throwIfAborted();
      const events = messages.filter(({ event }) => !event).map(({ data }) => JSON.parse(data) as StreamEvent);
      this.after = events.at(-1)?.id ?? this.after;
      this.ended = comments.includes(END_COMMENT);
      yield events;
      const failure = messages.find(({ event }) => event === ERROR_EVENT);
      if (failure) throw errorOfProblem(JSON.parse(failure.data) as ProblemDetails);
      if (this.ended) return;
    }
  }
}
