import { createParser, type EventSourceMessage } from 'eventsource-parser';
import { abortable, settlesWithin } from '../../common/abort.js';
import type { Endpoint } from '../../contract/http/routes.js';
import type { Transport } from './transport.js';

/** The server sends a comment every 15 s, so a stream that is silent for this long is dead. */
const SILENCE_MS = 40_000;

/** The pause before a lost connection is opened again. */
export const RECONNECT_MS = 500;

/** What one read from the network completed. */
export interface Received {
  messages: EventSourceMessage[];
  comments: string[];
}

/** Opens a stream of server-sent events. Returns `undefined` for 204, which says that no event will follow. */
export function openEvents(
  transport: Transport,
  to: Endpoint,
  signal?: AbortSignal,
): Promise<ReadableStream<string> | undefined> {
  return transport.send(to, { signal }, async (response) => {
    if (response.status === 204) return undefined;
    if (!response.body || !response.headers.get('content-type')?.includes('event-stream'))
      throw transport.unexpectedResponse(response);
    return response.body.pipeThrough(new TextDecoderStream());
  });
}

/** Yields what one connection delivers, until it ends, is cut or falls silent. An incomplete event is dropped. */
export async function* readEvents(
  transport: Transport,
  body: ReadableStream<string>,
  { signal, silenceMs = SILENCE_MS }: { signal?: AbortSignal; silenceMs?: number },
): AsyncGenerator<Received, void> {
  const reader = body.getReader();
  const messages: EventSourceMessage[] = [];
  const comments: string[] = [];
  const parser = createParser({ onEvent: (each) => messages.push(each), onComment: (each) => comments.push(each) });
  try {
    for (;;) {
      const cut = { value: undefined };
      const reading = abortable(
        reader.read().catch(() => cut),
        signal,
        transport.closing.signal,
      );
      const { value } = (await settlesWithin(reading, silenceMs)) ? await reading : cut;
      if (value === undefined) return;
      parser.feed(value);
      yield { messages: messages.splice(0), comments: comments.splice(0) };
    }
  } finally {
    reader.cancel().catch(() => {});
  }
}
