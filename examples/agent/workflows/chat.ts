import { file } from 'outlast';
import { operation, type RunContext } from 'outlast/workflows';
import { z } from 'zod';
import { callModel, type ToolCall } from '../activities/model.js';
import { findOrder, refund } from '../activities/shop.js';
import { type Message, mergeFiles } from '../activities/transcript.js';

const TURNS_PER_GENERATION = 20;
const MODEL_CALLS_PER_TURN = 10;

export const chat = operation(
  {
    name: 'chat',
    description: "A conversation with a shop's support agent.",
    input: z.object({ earlier: z.array(file()).default([]) }),
    signals: {
      message: z.object({ text: z.string().min(1).max(20_000) }),
      approve: z.object({ approved: z.boolean() }),
    },
  },
  async ({ earlier }, run) => {
    // The conversation is in files, and only their references are passed from step to step.
    const transcript = [...earlier];

    for (let turn = 0; turn < TURNS_PER_GENERATION; turn++) {
      const message = await Promise.race([run.waitFor('message'), run.sleep('7 days')]);
      if (!message) return;

      let added: Message[] = [{ role: 'user', content: message.text }];
      for (let calls = 0; added.length > 0; calls++) {
        if (calls === MODEL_CALLS_PER_TURN) throw new Error(`The model still wants tools after ${calls} calls.`);
        const { saved, toolCalls } = await callModel({ transcript, added });
        transcript.push(saved);
        added = [];
        for (const call of toolCalls) {
          // The model is told of an error, so that it can correct its call or explain the problem.
          const content = await runTool(call, run).catch((error: Error) => `Error: ${error.message}`);
          added.push({ role: 'tool', tool_call_id: call.id, content });
        }
      }
    }
    return run.continueWith({ earlier: [...earlier, await mergeFiles(transcript.slice(earlier.length))] });
  },
);

async function runTool(
  call: ToolCall,
  run: RunContext<{ approve: z.ZodType<{ approved: boolean }> }>,
): Promise<string> {
  const { name, arguments: json } = call.function;
  if (name !== 'find_order' && name !== 'refund') throw new Error(`There is no tool named ${name}.`);
  const order = await findOrder(JSON.parse(json).orderId);
  if (name === 'find_order') return JSON.stringify(order);

  // The person approves the shop's own record of the order, and not the model's description of it.
  const { approved } = await run.ask('approve', order, { timeout: '1 day' });
  return approved ? refund(order) : `The refund of ${order.id} was declined.`;
}
