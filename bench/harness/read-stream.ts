import assert from 'node:assert/strict';
import { once } from 'node:events';
import { get, type IncomingMessage } from 'node:http';
import { createInterface } from 'node:readline';
import type { StreamEvent } from 'outlast';

/** Reads a run's stream over HTTP to its end, as server-sent events, and returns how many items it had. */
export async function readStream<Value>(
  url: string,
  id: string,
  onItem?: (value: Value, index: number) => void,
): Promise<number> {
  const [response] = (await once(get(`${url}/runs/${id}/stream`, { agent: false }), 'response')) as [IncomingMessage];
  assert.equal(response.statusCode, 200);
  let count = 0;
  for await (const line of createInterface({ input: response })) {
    if (!line.startsWith('data: ')) continue;
    const event = JSON.parse(line.slice('data: '.length)) as StreamEvent<Value>;
    assert(event.type === 'item', line);
    onItem?.(event.value, count);
    count++;
  }
  return count;
}
