/** Reads a failed run's questions, as calls of its seed. */
import { questionCallName, type QuestionOutcome } from '../../contract/temporal/questions.js';
import type { Engine } from '../engine.js';
import { type DraftCall, lastBegun } from '../resume/draft.js';
import type { Execution } from '../status/execution.js';
import { eventsAfter, type HistoryEvent } from '../status/history.js';
import { entryIn } from './entries.js';

/**
 * `calls` are the run's other calls, and `start` is the position at which its history begins. An answer is kept. So is
 * a timeout, if the operation went on from it to a step or to another answer. Any other question is asked again.
 */
export async function pastQuestions(
  engine: Engine,
  run: Execution,
  { calls, start }: { calls: DraftCall[]; start: number },
  signal?: AbortSignal,
): Promise<DraftCall[]> {
  if (!run.state.questions) return [];
  const questions = new Map<string, DraftCall>();
  const timeouts = new Map<DraftCall, number>();
  const tasks = new TaskOrder();
  let wentOnAt = lastBegun(calls);
  for await (const event of eventsAfter(engine, run, 0, signal)) {
    tasks.add(event);
    const entry = await entryIn(engine, run, event);
    if (entry && 'answer' in entry) tasks.addAnswer(entry.answer.to, entry.at);
    if (!entry || !('record' in entry)) continue;
    const { record, value, at } = entry;
    const question = questions.get(record.id);
    if (record.event === 'opened' && !question) {
      const name = questionCallName(record.name, record.digest);
      questions.set(record.id, { kind: 'question', name, nth: record.nth, began: start + at });
    } else if (record.event === 'answered' && question) {
      question.ended = start + tasks.positionOf(record.id, at);
      question.result = async (): Promise<QuestionOutcome> => ({ answer: await value() });
      wentOnAt = Math.max(wentOnAt, question.began);
    } else if (record.event === 'timed_out' && question) {
      timeouts.set(question, start + tasks.positionOf(record.id, at));
    }
  }
  for (const [question, ended] of timeouts) {
    if (ended < wentOnAt)
      Object.assign(question, { ended, result: async (): Promise<QuestionOutcome> => ({ timedOut: true }) });
  }
  return [...questions.values()];
}

/** The events that one workflow task handles. */
interface Batch {
  answers: Map<string, number>;
  firstTimer?: number;
  lastCallEnd?: number;
}

/**
 * A run that sees several events together ends its steps and children first, then its questions, and then its sleeps.
 * A resumed run ends calls by their positions, so its races have the same winners only if those follow that order.
 */
class TaskOrder {
  private handled: Batch = { answers: new Map() };
  private next: Batch = { answers: new Map() };

  add(event: HistoryEvent): void {
    const at = Number(event.eventId);
    if (event.timerFiredEventAttributes) this.next.firstTimer ??= at;
    if (event.activityTaskCompletedEventAttributes ?? event.childWorkflowExecutionCompletedEventAttributes) {
      this.next.lastCallEnd = at;
    }
    if (event.workflowTaskCompletedEventAttributes) [this.handled, this.next] = [this.next, { answers: new Map() }];
  }

  addAnswer(id: string, at: number): void {
    if (!this.next.answers.has(id)) this.next.answers.set(id, at);
  }

  /** The position of the end of a question, which the event `recordedAt` records. */
  positionOf(id: string, recordedAt: number): number {
    const { answers, firstTimer = Infinity, lastCallEnd = 0 } = this.handled;
    const at = answers.get(id) ?? recordedAt;
    // The last term keeps questions that are moved to the same place in their order.
    return Math.min(Math.max(at, lastCallEnd), firstTimer - 1) + 0.25 - 0.25 / at;
  }
}
