import { CancellationScope, sleep, upsertMemo } from '@temporalio/workflow';
import { OutlastError } from '../../../contract/errors/outlast-error.js';
import { MAX_STATE_BYTES } from '../../../contract/limits.js';
import { toRunError } from '../../../contract/temporal/failure.js';
import { FORMAT } from '../../../contract/temporal/formats.js';
import { budgeted } from '../../../contract/temporal/payload-converter.js';
import {
  MAX_OPEN_QUESTIONS,
  QUESTION_MEMO,
  type QuestionChange,
  type QuestionOutcome,
  type QuestionRecord,
} from '../../../contract/temporal/questions.js';
import { digestOfJson } from '../../../contract/values/digest.js';
import { compact } from '../../../common/compact.js';
import { CallQueue, REMOTE_LIMITS } from '../../run/call-queue.js';
import { type Contender, isAbandoned } from '../../run/races.js';
import { perRun, type RunScope } from '../../run/run-scope.js';
import { settled } from '../../temporal-internals/settled.js';
import { deliverSoon, type Delivery, type Recipients, recipientsOf } from './delivery.js';
import { type Answer, check, keepKey, onAnswer } from './receive.js';

interface Asked {
  name: string;
  request: unknown;
  requestBytes: number;
  digest: string;
  /** How many times the run has asked with this name and request, counting this one. */
  nth: number;
  timeoutMs?: number;
  /** The race state of the promise that the operation holds. */
  contender(): Contender | undefined;
}

interface Question extends Asked {
  id: string;
  until?: string;
  /** The answers that arrived while it was open, oldest first. */
  answers: Answer[];
  hasExpired?: true;
  timer?: CancellationScope;
  /** It is set while the history shows the question as open, and removes it from the status. */
  unlist?: () => void;
  resolve(outcome: QuestionOutcome): void;
  reject(error: unknown): void;
}

export const questionsOf = perRun((runScope) => new Questions(runScope));

/**
 * A run's questions. An answer counts only if the history showed its question as open when it arrived, and the oldest
 * valid one wins. A client applies the same rule to the history, in `client/questions/ledger.ts`.
 */
class Questions implements Recipients {
  /** By id. A question that has lost a race is not open, but stays here because it may be awaited again. */
  private readonly pending = new Map<string, Question>();
  private readonly names = new Set<string>();
  private openCount = 0;
  /** Recording a thousand requests would take longer than one workflow task may. */
  private readonly queue = new CallQueue({ ...REMOTE_LIMITS, running: Infinity }, (error) => Promise.reject(error));

  constructor(private readonly runScope: RunScope) {
    recipientsOf(runScope).push(this);
    runScope.races?.listeners.push(() => this.pending.size > 0 && deliverSoon(runScope));
  }

  /** Reserves a signal's name for questions. */
  listenTo(name: string): void {
    if (this.names.has(name)) return;
    onAnswer(this.runScope, name, (answer) => this.receive(name, answer));
    this.names.add(name);
    this.summarize();
  }

  add(asked: Asked): Promise<QuestionOutcome> {
    this.requireRoom();
    return this.queue.add(asked.requestBytes, () => this.begin(asked));
  }

  private begin(asked: Asked): Promise<QuestionOutcome> {
    const { runScope } = this;
    const scope = CancellationScope.current();
    if (scope.consideredCancelled) return scope.cancelRequested;
    const { name, digest, nth, timeoutMs } = asked;
    // The key base differs between generations, and the run's id in a resumed run. After a reset, the request may.
    const id = `q_${digestOfJson([runScope.id, runScope.keyBase, name, digest, nth]).slice(0, 20)}`;
    const until = timeoutMs === undefined ? undefined : new Date(Date.now() + timeoutMs).toISOString();
    return new Promise((resolve, reject) => {
      const question: Question = { ...asked, id, until, answers: [], resolve, reject };
      this.pending.set(id, question);
      if (scope.cancellable) scope.cancelRequested.catch((error: unknown) => this.fail(question, error));
      if (timeoutMs !== undefined) this.startTimer(question, timeoutMs);
      deliverSoon(runScope);
    });
  }

  /** Timeouts come last, so an answer that came in time wins even if a worker sees it together with the timer. */
  deliveries(): Delivery[] {
    return [...this.pending.values()].flatMap((question): Delivery[] => {
      const [answer] = question.answers;
      if (answer) return [{ order: answer.order, make: () => this.hand(question, answer) }];
      return question.hasExpired ? [{ order: Number.MAX_SAFE_INTEGER, make: () => this.timeOut(question) }] : [];
    });
  }

  afterDeliveries(): void {
    for (const question of this.pending.values()) {
      if (isAbandoned(question.contender())) this.close(question, 'withdrawn');
      else this.open(question);
    }
  }

  private requireRoom(): void {
    const excess = (this.runScope.races?.questions ?? 0) - MAX_OPEN_QUESTIONS;
    if (excess <= 0) return;
    if (excess <= [...this.pending.values()].filter((question) => isAbandoned(question.contender())).length) return;
    throw new OutlastError('too_large', `A run can have at most ${MAX_OPEN_QUESTIONS} open questions.`, {
      fix: 'Ask them in groups, or give each to a child run with run.map.',
      retry: false,
    });
  }

  private startTimer(question: Question, timeoutMs: number): void {
    const expire = (): void => {
      question.hasExpired = true;
      deliverSoon(this.runScope);
    };
    question.timer = new CancellationScope();
    question.timer
      .run(() => sleep(Math.max(1, timeoutMs), { summary: `question ${question.id}` }))
      .then(expire, () => {});
  }

  private receive(name: string, answer: Answer): void {
    const { to } = answer;
    const question = to === undefined ? undefined : this.pending.get(to);
    if (question?.unlist && question.name === name) {
      question.answers.push(answer);
      return deliverSoon(this.runScope);
    }
    const why = to === undefined ? 'It has no "to", which run.ask needs.' : 'The question in its "to" is not open.';
    this.runScope.log.warn(`A signal was dropped. ${why}`, compact({ signal: name, to }));
  }

  private async hand(question: Question, answer: Answer): Promise<void> {
    const refuse = (error: OutlastError): void => {
      if (question.answers.shift()) this.record(question, { event: 'refused', error: toRunError(error) });
    };
    try {
      const checked = answer.checked ?? (await check(question.name, answer.payload, refuse));
      if (checked && this.pending.has(question.id)) {
        keepKey(this.runScope, answer);
        this.end(question, 'answered', checked);
        question.resolve({ answer: checked.value });
      }
    } catch (error) {
      this.fail(question, error);
    }
    await settled();
  }

  private timeOut(question: Question): Promise<void> {
    this.end(question, 'timed_out');
    question.resolve({ timedOut: true });
    return settled();
  }

  private fail(question: Question, error: unknown): void {
    this.end(question, 'withdrawn');
    question.reject(error);
  }

  private end(question: Question, event: 'answered' | 'timed_out' | 'withdrawn', value?: { value: unknown }): void {
    if (!this.pending.delete(question.id)) return;
    question.timer?.cancel();
    this.close(question, event, value);
  }

  private open(question: Question): void {
    if (question.unlist) return;
    const { id, name, request, until, digest, nth } = question;
    question.unlist = this.runScope.waits.add(compact({ kind: 'signal', name, id, request, until }));
    this.openCount++;
    this.record(question, compact({ event: 'opened', name, until, digest, nth }), { value: request });
  }

  private close(question: Question, event: 'answered' | 'timed_out' | 'withdrawn', value?: { value: unknown }): void {
    if (!question.unlist) return;
    question.unlist();
    question.unlist = undefined;
    question.answers = [];
    this.openCount--;
    this.record(question, { event }, value);
  }

  private record({ id }: Question, change: QuestionChange, value?: { value: unknown }): void {
    const record: QuestionRecord = { v: FORMAT, id, open: this.openCount, ...change };
    upsertMemo({
      [QUESTION_MEMO.record]: budgeted(record, MAX_STATE_BYTES),
      ...(value && { [QUESTION_MEMO.value]: budgeted(value, MAX_STATE_BYTES) }),
    });
    this.summarize();
  }

  private summarize(): void {
    const { memo } = this.runScope;
    const names = [...new Set([...(memo.state.questions?.names ?? []), ...this.names])];
    memo.update({ questions: compact({ names, hasOpen: this.openCount > 0 || undefined }) });
  }
}
