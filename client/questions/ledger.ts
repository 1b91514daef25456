/** What became of a run's questions and answers, by the same rules as the run's own code applies. It does no I/O. */
import type { RunError } from '../../contract/errors/outlast-error.js';
import type { QuestionRecord } from '../../contract/temporal/questions.js';

export interface Answer {
  name: string;
  to: string;
  key?: string;
  /** It is absent if only the run can tell. */
  isValid?: boolean;
  /** A digest of the payload, if its sender did not validate it. */
  digest?: string;
}

/** `at` is the id of the event. */
export type Entry = { at: number } & (
  { record: QuestionRecord; value(): Promise<unknown> } | { answer: Answer } | { isEnd: true }
);

/** An answer is `unsettled` until it is known which of the unvalidated answers to its question are valid. */
export type Fate = 'won' | 'lost' | 'unsettled' | { refusal: RunError };

export interface KnownQuestion {
  id: string;
  name: string;
  until?: string;
  request(): Promise<unknown>;
  state: 'open' | 'answered' | 'timed_out' | 'withdrawn';
  /** The answers that the run has yet to read, oldest first. */
  waiting: Answer[];
}

export class Ledger {
  /** By id, in the order that they opened. */
  readonly questions = new Map<string, KnownQuestion>();
  /** Oldest first. */
  readonly answers: Answer[] = [];
  /** The id of the newest event that was added. */
  at = 0;
  private readonly fates = new Map<Answer, Fate>();

  /** Entries must come in order. */
  add(entries: Entry[]): this {
    for (const entry of entries) {
      this.at = entry.at;
      if ('answer' in entry) this.addAnswer(entry.answer);
      else if ('record' in entry) this.addRecord(entry.record, entry.value);
      else for (const question of this.questions.values()) this.close(question, 'withdrawn');
    }
    return this;
  }

  open(question: Omit<KnownQuestion, 'state' | 'waiting'>): void {
    this.questions.delete(question.id);
    this.questions.set(question.id, { ...question, state: 'open', waiting: [] });
  }

  /** The question's state as it will be once a worker has caught up with the history. */
  stateOf({ state, waiting, until }: KnownQuestion, nowMs: number): KnownQuestion['state'] {
    if (state !== 'open') return state;
    if (waiting.some(({ isValid }) => isValid)) return 'answered';
    return until !== undefined && Date.parse(until) <= nowMs ? 'timed_out' : 'open';
  }

  /** `answer` may also be one that has not been sent yet. */
  fateOf(answer: Answer): Fate {
    const settled = this.fates.get(answer);
    if (settled) return settled;
    const { waiting = [] } = this.questions.get(answer.to) ?? {};
    const earlier = waiting.includes(answer) ? waiting.slice(0, waiting.indexOf(answer)) : waiting;
    // Of two equal payloads, the second cannot be the first that is valid.
    const beats = ({ isValid, digest }: Answer): boolean => isValid ?? digest === answer.digest;
    if (earlier.some(beats)) return 'lost';
    return answer.isValid && earlier.every(({ isValid }) => isValid === false) ? 'won' : 'unsettled';
  }

  private addAnswer(answer: Answer): void {
    const question = this.questions.get(answer.to);
    this.answers.push(answer);
    if (question?.state === 'open' && question.name === answer.name) question.waiting.push(answer);
    else this.fates.set(answer, 'lost');
  }

  private addRecord(record: QuestionRecord, request: () => Promise<unknown>): void {
    const { id } = record;
    if (record.event === 'opened') return this.open({ id, name: record.name, until: record.until, request });
    const question = this.questions.get(id);
    if (!question) return;
    const oldest = record.event === 'refused' || record.event === 'answered' ? question.waiting.shift() : undefined;
    if (oldest) this.fates.set(oldest, record.event === 'refused' ? { refusal: record.error } : 'won');
    if (record.event !== 'refused') this.close(question, record.event);
  }

  private close(question: KnownQuestion, state: KnownQuestion['state']): void {
    if (question.state !== 'open') return;
    question.state = state;
    for (const answer of question.waiting.splice(0)) this.fates.set(answer, 'lost');
  }
}
