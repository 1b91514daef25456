// A stand-in for a model, so that the example needs no account. It streams fixed replies in the Chat Completions format.
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Message } from './activities/transcript.js';

const WORD_MS = 25;
const BUSY_SECONDS = 3;
const STORY = Array.from(
  { length: 20 },
  (_, index) => `On day ${index + 1}, the parcel reached depot ${index + 101}, where it was weighed and sent on.`,
).join('\n');

/** Returns the text of the reply, or the tools to call. */
function replyTo(messages: Message[]): string | { name: string; orderId: string }[] {
  const start = messages.findLastIndex(({ role }) => role === 'user');
  const text = messages[start]!.content;
  const results = messages.slice(start).filter(({ role }) => role === 'tool');
  const orderIds = text.toUpperCase().match(/\bA\d+\b/g);

  if (results.length > 0) return `Here is what the shop says. ${results.map(({ content }) => content).join(' ')}`;
  if (orderIds) return orderIds.map((orderId) => ({ name: /refund/i.test(text) ? 'refund' : 'find_order', orderId }));
  if (/story/i.test(text)) return STORY;
  const sent = messages.filter(({ role }) => role === 'user');
  return `That was message ${sent.length}. The first began: ${sent[0]!.content.slice(0, 60)}`;
}

let busyUntilMs: number | undefined;

/** A message with the word "busy" is refused until some seconds after its first request. */
function isBusy({ role, content }: Message): boolean {
  if (role !== 'user' || !/busy/i.test(content)) return false;
  busyUntilMs ??= Date.now() + BUSY_SECONDS * 1000;
  if (Date.now() >= busyUntilMs) busyUntilMs = undefined;
  return busyUntilMs !== undefined;
}

async function respond(request: IncomingMessage, response: ServerResponse): Promise<void> {
  const { messages } = (await json(request)) as { messages: Message[] };
  if (isBusy(messages.at(-1)!)) {
    console.log('The scripted model responds with 429.');
    response.writeHead(429, { 'Content-Type': 'application/json', 'Retry-After': BUSY_SECONDS });
    response.end(JSON.stringify({ error: { message: 'The scripted model is busy.' } }));
    return;
  }

  const reply = replyTo(messages);
  const send = (delta: object, finish_reason?: string) =>
    response.write(`data: ${JSON.stringify({ id: 'scripted', choices: [{ index: 0, delta, finish_reason }] })}\n\n`);
  response.writeHead(200, { 'Content-Type': 'text/event-stream' });
  send({ role: 'assistant' });
  if (typeof reply === 'string') {
    for (const content of reply.split(/(?=\s)/)) send({ content: await sleep(WORD_MS, content) });
    send({}, 'stop');
  } else {
    for (const [index, { name, orderId }] of reply.entries()) {
      const call = { name, arguments: JSON.stringify({ orderId }) };
      send({ tool_calls: [{ index, id: `call_${messages.length}_${index}`, type: 'function', function: call }] });
    }
    send({}, 'tool_calls');
  }
  response.end('data: [DONE]\n\n');
}

/** Listens on a free port of this machine, and returns the base URL. */
export async function startScriptedModel(): Promise<string> {
  const server = createServer((request, response) => respond(request, response).catch(() => response.destroy()));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}/v1`;
}
