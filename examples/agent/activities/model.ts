import OpenAI from 'openai';
import { type FileRef, OutlastError } from 'outlast';
import { resource, step } from 'outlast/activities';
import { tools } from './shop.js';
import { type Message, readMessages, writeMessages } from './transcript.js';

export type ToolCall = OpenAI.ChatCompletionMessageFunctionToolCall;

/** An item of the run's stream: a whole message from the user or a tool, or a token from the model. */
export interface ChatItem {
  role: Message['role'];
  text: string;
}

const INSTRUCTIONS = 'You are the support agent of a shop. Look an order up before you refund it. Write plain text.';

const endpoint = resource(() => {
  const { MODEL_URL: baseURL, MODEL_NAME: model, MODEL_KEY: apiKey } = process.env;
  if (!baseURL || !model) throw new Error('Set MODEL_URL and MODEL_NAME.');
  // The package's own retries are off, because Outlast's are durable and show in the run's status.
  return { model, openai: new OpenAI({ baseURL, apiKey: apiKey || 'none', maxRetries: 0 }) };
});

/** Streams the model's reply to the transcript and the added messages, and saves what is new as one file. */
export const callModel = step(
  { retry: { attempts: 10 }, timeout: '10m' },
  async ({ transcript, added }: { transcript: FileRef[]; added: Message[] }, ctx) => {
    ctx.log.info('Calling the model.', { workerPid: process.pid });
    for (const { role, content } of added) await ctx.emit({ role, text: content });

    const { openai, model } = await endpoint();
    const messages = [
      { role: 'system', content: INSTRUCTIONS } as const,
      ...(await readMessages(transcript, ctx)),
      ...added,
    ];
    const stream = openai.chat.completions.stream({ model, messages, tools }, { signal: ctx.signal });
    stream.on('content', (text) => ctx.emit({ role: 'assistant', text }));
    const { content, tool_calls: toolCalls = [] } = await stream.finalMessage().catch(throwForRetry);

    const reply: Message = {
      role: 'assistant',
      content: content ?? '',
      ...(toolCalls.length > 0 && { tool_calls: toolCalls }),
    };
    return { saved: await writeMessages([...added, reply], ctx), toolCalls: toolCalls as ToolCall[] };
  },
);

/** A 429 is retried when the endpoint says, a rejected request is not retried, and any other error gets the backoff. */
function throwForRetry(error: unknown): never {
  if (error instanceof OpenAI.RateLimitError) {
    throw new OutlastError('model_busy', error.message, { retryAfter: error.headers.get('retry-after') });
  }
  if (error instanceof OpenAI.APIError && [400, 401, 403, 404, 422].includes(error.status)) {
    throw new OutlastError('model_refused', error.message, { retry: false });
  }
  throw error;
}
