import { json } from 'node:stream/consumers';
import type OpenAI from 'openai';
import type { FileRef } from 'outlast';
import { step, type StepContext } from 'outlast/activities';

export type Message = OpenAI.ChatCompletionMessageParam & { content: string };

export function writeMessages(messages: Message[], ctx: StepContext): Promise<FileRef> {
  return ctx.files.write(JSON.stringify(messages), { name: 'messages.json' });
}

export async function readMessages(files: FileRef[], ctx: StepContext): Promise<Message[]> {
  const parts = await Promise.all(files.map((file) => json(ctx.files.read(file))));
  return parts.flat() as Message[];
}

/** Joins the files of one generation, so that later calls of the model have few files to read. */
export const mergeFiles = step(async (files: FileRef[], ctx) => writeMessages(await readMessages(files, ctx), ctx));
