/** The schemas that are the same for every app. */
import type { JsonSchemaObject } from '../../contract/schema/json-schema.js';

export type Schema = JsonSchemaObject;

export const ref = (name: string): Schema => ({ $ref: `#/components/schemas/${name}` });
export const listOf = (items: Schema): Schema => ({ type: 'array', items });

export function object(required: Record<string, Schema>, optional: Record<string, Schema> = {}): Schema {
  return { type: 'object', required: Object.keys(required), properties: { ...required, ...optional } };
}

export const text: Schema = { type: 'string' };
export const oneOf = (...choices: string[]): Schema => ({ type: 'string', enum: choices });
const number: Schema = { type: 'number' };
const time: Schema = { type: 'string', format: 'date-time' };
const issues = listOf(object({ path: text, message: text }));

export const COMMON_SCHEMAS: Record<string, Schema> = {
  File: object({ id: text, name: text, type: text, size: number }),
  Progress: object({}, { done: number, total: number, message: text, data: {}, remainingMs: number }),
  RunError: object({ code: text, message: text }, { fix: text, issues }),
  Problem: object(
    { type: text, title: text, detail: text, error: object({ code: text, message: text }) },
    { fix: text, issues, runId: text, credentialsRefused: { type: 'boolean' } },
  ),
  Run: object(
    {
      id: text,
      operation: text,
      status: oneOf('queued', 'running', 'waiting', 'canceling', 'succeeded', 'failed', 'canceled'),
      createdAt: time,
      links: object({ self: text, result: text, events: text, cancel: text }, { history: text }),
    },
    {
      finishedAt: time,
      progress: ref('Progress'),
      steps: listOf(
        object(
          { name: text, attempt: number },
          { progress: ref('Progress'), lastError: ref('RunError'), nextAttemptAt: time },
        ),
      ),
      waitingFor: listOf(
        object({ kind: oneOf('signal', 'callback', 'sleep', 'poll', 'rate_limit') }, { name: text, until: time }),
      ),
      queuePosition: number,
      problem: object(
        {
          code: oneOf(
            'no_worker',
            'cannot_replay',
            'unknown_operation',
            'storage_missing',
            'operation_stuck',
            'deadlock',
            'paused_in_temporal',
          ),
          message: text,
        },
        { fix: text },
      ),
      error: ref('RunError'),
      rollbackErrors: listOf(ref('RunError')),
      supersededBy: text,
      retryOf: text,
      parentId: text,
      caller: text,
    },
  ),
};
