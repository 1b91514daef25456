/** Finds the events of a history that concern its questions, and decodes them. */
import type { Payload } from '@temporalio/common';
import { validate } from '../../contract/schema/validate.js';
import type { SignalEnvelope } from '../../contract/temporal/formats.js';
import { addresseeOf, QUESTION_MEMO, type QuestionRecord } from '../../contract/temporal/questions.js';
import { digestOfJson } from '../../contract/values/digest.js';
import { toJson } from '../../contract/values/json.js';
import { decode } from '../call.js';
import type { Engine } from '../engine.js';
import type { Execution } from '../status/execution.js';
import { envelopeIn, eventsNewestFirst, type HistoryEvent, isCloseEvent } from '../status/history.js';
import type { Entry } from './ledger.js';

/** Returns `undefined` for an event that says nothing about questions. */
export async function entryIn(engine: Engine, run: Execution, event: HistoryEvent): Promise<Entry | undefined> {
  const at = Number(event.eventId);
  const memo = event.workflowPropertiesModifiedEventAttributes?.upsertedMemo?.fields;
  const record = await decode<QuestionRecord>(engine, run.id, memo?.[QUESTION_MEMO.record]);
  if (record) {
    const value = async (): Promise<unknown> =>
      (await decode<{ value?: unknown }>(engine, run.id, memo?.[QUESTION_MEMO.value]))?.value;
    return { at, record, value };
  }
  if (isCloseEvent(event)) return { at, isEnd: true };
  const { signalName: name, input } = event.workflowExecutionSignaledEventAttributes ?? {};
  const isAsked = name && run.state.questions?.names.includes(name);
  return isAsked ? answerIn(engine, run, at, name, input?.payloads ?? []) : undefined;
}

async function answerIn(
  engine: Engine,
  run: Execution,
  at: number,
  name: string,
  [first, second]: Payload[],
): Promise<Entry | undefined> {
  const envelope = await decode<SignalEnvelope | null>(engine, run.id, second);
  const to = addresseeOf(envelope);
  if (to === undefined) return undefined;
  if (envelope?.checked) return { at, answer: { name, to, key: envelope.key, isValid: true } };
  const payload = toJson(await decode(engine, run.id, first));
  const schema = engine.contracts.get(run.type)?.signals?.[name];
  const isValid = schema && !(await validate(schema, payload)).issues;
  return { at, answer: { name, to, key: envelope?.key, isValid, digest: digestOfJson(payload) } };
}

export interface Reach {
  /** Reads no event with this id or a lower one. */
  after?: number;
  /** Stops where this question opened. */
  id?: string;
  /** Goes on past the oldest question that is still open. */
  includesClosed?: boolean;
}

/**
 * Reads the history backwards, only as far as is needed, and returns the entries oldest first. If it gets to the start,
 * it also returns the idempotency keys that earlier generations passed on.
 */
export async function readEntries(
  engine: Engine,
  run: Execution,
  { after = 0, id, includesClosed }: Reach,
  signal?: AbortSignal,
): Promise<{ entries: Entry[]; carriedKeys?: string[] }> {
  const entries: Entry[] = [];
  const seen = new Set<string>();
  let carriedKeys: string[] | undefined;
  let unfound: number | undefined;
  for await (const event of eventsNewestFirst(engine, run, signal)) {
    if (Number(event.eventId) <= after) break;
    if (includesClosed) carriedKeys = (await envelopeIn(engine, run.id, event))?.carried?.signalKeys;
    const entry = await entryIn(engine, run, event);
    if (entry) entries.push(entry);
    if (!entry || !('record' in entry) || entry.record.event === 'refused') continue;
    const { record } = entry;
    unfound ??= record.open;
    if (record.event === 'opened' && !seen.has(record.id)) unfound--;
    seen.add(record.id);
    if ((record.event === 'opened' && record.id === id) || (unfound === 0 && !includesClosed)) break;
  }
  return { entries: entries.reverse(), carriedKeys };
}
