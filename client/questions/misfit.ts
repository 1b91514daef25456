import { QUESTION_MEMO, type QuestionRecord } from '../../contract/temporal/questions.js';
import { decode } from '../call.js';
import type { Engine } from '../engine.js';
import type { HistoryEvent } from '../status/history.js';

/**
 * Returns why code that recorded `replayed` in a replay of these events must not take the run over, if it must not. An
 * answer is for the request that its sender saw, so the code must ask the same questions with the same requests.
 */
export async function questionMisfit(
  engine: Engine,
  runId: string,
  events: HistoryEvent[],
  replayed: QuestionRecord[] = [],
): Promise<string | undefined> {
  const payloads = events.flatMap(
    (event) => event.workflowPropertiesModifiedEventAttributes?.upsertedMemo?.fields?.[QUESTION_MEMO.record] ?? [],
  );
  const recorded = await Promise.all(payloads.map((payload) => decode<QuestionRecord>(engine, runId, payload)));
  const [would, did] = [replayed, recorded].map((records) =>
    records.flatMap((record) => (record?.event === 'opened' ? [record.id, record.digest] : [])).join(),
  );
  return would === did ? undefined : 'It would ask other questions than the run has asked, or change their requests.';
}
