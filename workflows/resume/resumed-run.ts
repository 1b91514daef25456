import { CancellationScope, ContinueAsNew, log, Trigger, workflowInfo } from '@temporalio/workflow';
import { errorFrom } from '../../contract/errors/outlast-error.js';
import type { SavedRef } from '../../contract/temporal/formats.js';
import {
  type CallKey,
  cannotResume,
  type Continued,
  type Kept,
  type OpenedSeed,
  type PastError,
  type Restart,
  valueReader,
} from '../../contract/temporal/seed.js';
import { restoreCause } from '../../contract/values/causes.js';
import { compact } from '../../common/compact.js';
import { messageOf } from '../../common/text.js';
import { builtIn, recorded } from '../run/built-ins.js';
import type { RunScope } from '../run/run-scope.js';
import { settled } from '../temporal-internals/settled.js';
import { type Match, Matcher } from './matcher.js';
import { PastSignals, type Unread } from './past-signals.js';
import { caughtAndFailed } from './reasons.js';

/** The operation's code must yield to the worker, and its progress must fit in one request, however long the seed is. */
const MOVES = { perYield: 100, perTask: 1000 };

type Verdict = { result: unknown } | { continued: Continued<never>; isInserted: boolean };

const resumedRuns = new WeakMap<RunScope, ResumedRun>();

/** Returns `undefined` unless the run resumes a failed one. */
export function resumedRunOf(runScope: RunScope): ResumedRun | undefined {
  return resumedRuns.get(runScope);
}

/** Runs the operation's function. If the run resumes a failed one, its calls are first matched with that run's. */
export function withSeed(runScope: RunScope, body: () => unknown): unknown {
  const { seed } = runScope.envelope;
  return seed === undefined ? body() : resume(runScope, seed, body);
}

async function resume(runScope: RunScope, key: string, body: () => unknown): Promise<unknown> {
  const seed = (await builtIn('readSeed', key, workflowInfo().currentDeploymentVersion?.buildId ?? '')) as OpenedSeed;
  const read = valueReader(seed.pages, (page) => builtIn('readSeed', page));
  const resumed = new ResumedRun(runScope, seed, read, await PastSignals.of(seed.signals, read));
  resumedRuns.set(runScope, resumed);
  return resumed.perform(body);
}

/** Carries out what the `Matcher` decides. */
export class ResumedRun {
  readonly matcher: Matcher;
  private readonly verdicts = new WeakMap<Match, Trigger<Verdict>>();
  private isAdvancing = false;
  /** How many inserted calls are running. */
  private busy = 0;
  private moves = 0;

  constructor(
    private readonly runScope: RunScope,
    readonly seed: OpenedSeed,
    private readonly read: (kept: Kept) => Promise<unknown>,
    readonly signals: PastSignals,
  ) {
    this.matcher = new Matcher(seed);
    // New calls are numbered after the failed run's, so that no idempotency key or child id is used for two calls.
    const highest = new Map<string, number>();
    for (const { kind, name, nth } of seed.calls) {
      const counter = kind === 'step' ? `step ${name}` : kind;
      highest.set(counter, Math.max(nth, highest.get(counter) ?? 0));
    }
    for (const [counter, nth] of highest) while (runScope.count(counter) < nth) runScope.next(counter);
  }

  /** Whether a call may have to be matched. A rollback never is. */
  get isMatching(): boolean {
    return !this.matcher.isSpent && !this.runScope.reason;
  }

  async perform(body: () => unknown): Promise<unknown> {
    const { matcher } = this;
    this.advance();
    try {
      const result = await body();
      this.requireMatch();
      return result;
    } catch (error) {
      if (error instanceof ContinueAsNew) this.requireMatch();
      else if (matcher.caught && !matcher.hasRun) this.refuse(caughtAndFailed(matcher.caught, messageOf(error)));
      throw error;
    } finally {
      this.signals.flush();
    }
  }

  /** Fails the run in a way that its operation cannot catch. */
  refuse(why: string): void {
    this.runScope.stop(cannotResume(this.seed.of, why));
  }

  /** Ends as the failed run's call did, or else calls `begin` with what that call left. */
  async call<From extends SavedRef | Restart>(
    request: CallKey,
    begin: (continued: Continued<From>) => Promise<unknown>,
  ): Promise<unknown> {
    const match = this.matcher.add(request);
    const trigger = new Trigger<Verdict>();
    this.verdicts.set(match, trigger);
    this.advance();
    try {
      const verdict = await trigger;
      if ('result' in verdict) return verdict.result;
      const running = begin(verdict.continued);
      return await (verdict.isInserted ? this.whileBusy(running) : running);
    } finally {
      this.matcher.drop(match);
    }
  }

  /** The operation does not count as blocked while `work` runs. */
  whileBusy<T>(work: Promise<T>): Promise<T> {
    this.busy++;
    return work.finally(() => {
      this.busy--;
      this.advance();
    });
  }

  /** The operation has come to its end. */
  private requireMatch(): void {
    const why = this.matcher.refusalAtEnd();
    if (why) this.refuse(why);
    if (this.runScope.reason) return;
    for (const name of new Set(this.matcher.unused.map((past) => past.name))) {
      log.warn(`The failed run had finished a call of "${name}" that the operation no longer makes.`, { step: name });
    }
  }

  private advance(): void {
    if (this.isAdvancing) return;
    this.isAdvancing = true;
    CancellationScope.nonCancellable(() => this.makeMoves()).catch((error: unknown) => this.refuse(messageOf(error)));
  }

  private async makeMoves(): Promise<void> {
    const { runScope, signals } = this;
    while (!runScope.reason) {
      await settled(() => !runScope.deliveringSignals);
      const signal = signals.next();
      const move = this.matcher.next({ signalAt: signal?.at, isBusy: this.busy > 0 });
      if (move.do === 'refuse') return this.refuse(move.why);
      if (move.do === 'wait' || (move.do === 'run' && move.matches.length === 0)) {
        this.isAdvancing = false;
        return move.do === 'run' || signals.isAwaited() ? signals.flush() : undefined;
      }
      if (move.do === 'signal') await this.deliver(signal as Unread);
      else if (move.do === 'end') await this.end(move.match);
      else for (const match of move.matches) await this.begin(match, move.do === 'insert');
      if (!this.isMatching || ++this.moves % MOVES.perYield > 0) continue;
      await (this.moves % MOVES.perTask === 0 ? recorded() : builtIn('record'));
    }
  }

  /** A callback's wait notices its body only when the run has settled, and the operation goes on after that. */
  private deliver(signal: Unread): Promise<void> {
    this.signals.deliver(signal);
    return settled();
  }

  private async end(match: Match): Promise<void> {
    const { result, error } = match.past ?? {};
    const value = result && (await this.read(result));
    if (result) this.verdicts.get(match)?.resolve({ result: value });
    else this.verdicts.get(match)?.reject(restored(error as PastError));
  }

  private async begin(match: Match, isInserted: boolean): Promise<void> {
    const { past, keyOnly } = match;
    const from = (past?.from && !keyOnly ? await this.read(past.from) : undefined) as undefined;
    this.verdicts.get(match)?.resolve({ continued: compact({ nth: past?.nth, from }), isInserted });
  }
}

function restored({ retry, retryAfter, cause, ...error }: PastError): Error {
  return errorFrom(error, { retry, retryAfter, cause: restoreCause(cause) });
}
