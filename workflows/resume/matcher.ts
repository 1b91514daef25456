/** Every rule about which calls of a resumed run end as they did before, and which run. It does no I/O. */
import {
  type CallKey,
  holdsWork,
  isStepOrChild,
  type OpenedSeed,
  type PastCall,
} from '../../contract/temporal/seed.js';
import { differentArgument, leftOut, newQuestion, replaced } from './reasons.js';

/** A call that the resumed run has made, and that has neither ended nor begun. */
export interface Match {
  request: CallKey;
  past?: PastCall;
  /** The argument differs, so the call takes over only the idempotency key. */
  keyOnly?: true;
}

export type Move =
  /** The call ends with the result or the error that it had. */
  | { do: 'end'; match: Match }
  | { do: 'signal' }
  /** The operation's code has changed, and these calls come before some of the finished ones. */
  | { do: 'insert'; matches: Match[] }
  /** These calls begin. Unless they are only timeouts, the run has reached the point where it failed. */
  | { do: 'run'; matches: Match[] }
  | { do: 'refuse'; why: string }
  | { do: 'wait' };

/** What the run knows besides its calls. */
export interface Situation {
  /** The position of the earliest of the failed run's signals that something waits for. */
  signalAt?: number;
  /** Whether an inserted call is still running. */
  isBusy?: boolean;
}

const keyOf = ({ kind, name, digest }: CallKey): string => `${kind} ${name} ${digest}`;
const endOf = ({ past }: Match): number => past?.ended ?? Infinity;
const isSame = (one: CallKey, other: CallKey): boolean => one.kind === other.kind && one.name === other.name;

/**
 * Finished calls end one at a time, in their original order, so that races have the same winners. Nothing runs until
 * the operation can get no further with them, and by then it is known whether its calls still match.
 */
export class Matcher {
  /** The first call whose error was thrown again, and the call that the failed run made after it. */
  caught?: { failed: PastCall; next: PastCall };
  /** Whether any step or child has begun. */
  hasRun = false;
  /** The failed run's calls that this run has not made, in the order that they began. */
  private readonly unmade: Set<PastCall>;
  /** The same calls by key, the earliest last. */
  private readonly byKey = new Map<string, PastCall[]>();
  /** Calls that have a result, the earliest last once they are sorted. */
  private readonly finished: Match[] = [];
  private isSorted = true;
  private readonly held = new Set<Match>();
  private readonly failed = new Set<Match>();
  /** Finished calls that the failed run made after an error which has been thrown again. */
  private readonly expected: PastCall[] = [];
  private inserted?: CallKey;
  private hasPassed = false;

  constructor(private readonly seed: Pick<OpenedSeed, 'calls' | 'change'>) {
    this.unmade = new Set(seed.calls);
    for (const past of seed.calls.toReversed()) {
      const same = this.byKey.get(keyOf(past));
      if (same) same.push(past);
      else this.byKey.set(keyOf(past), [past]);
    }
  }

  /** Whether every further call is new, and can begin at once. */
  get isSpent(): boolean {
    return this.hasPassed && this.unmade.size + this.finished.length + this.held.size === 0;
  }

  /** The finished work that this run has not asked for. */
  get unused(): PastCall[] {
    return [...this.unmade].filter(holdsWork);
  }

  /** The earliest of the failed run's calls that this run has not made, and that is wanted. */
  findUnmade(isWanted: (past: PastCall) => boolean): PastCall | undefined {
    return find(this.unmade, isWanted);
  }

  add(request: CallKey): Match {
    const match: Match = { request };
    // Past the point of failure, an equal question may be about something else, so it takes no earlier answer.
    const isNew = this.hasPassed && request.kind === 'question';
    const same = isNew ? [] : (this.byKey.get(keyOf(request)) ?? []);
    let past = same.pop();
    while (past && !this.unmade.has(past)) past = same.pop();
    this.held.add(match);
    if (past) this.pair(match, past);
    return match;
  }

  /** Forgets a call that was canceled. */
  drop(match: Match): void {
    this.held.delete(match);
    this.failed.delete(match);
  }

  /** Call it when the operation's code has nothing left to run. */
  next(situation: Situation = {}): Move {
    const { signalAt = Infinity, isBusy } = situation;
    if (!this.isSorted) this.finished.sort((one, other) => endOf(other) - endOf(one));
    this.isSorted = true;
    const earliest = this.finished.at(-1);
    const endAt = earliest ? endOf(earliest) : Infinity;
    if (this.pairSleep(Math.min(endAt, signalAt))) return this.next(situation);
    const caught = isBusy ? undefined : this.caughtBefore(Math.min(endAt, signalAt));
    if (caught) return { do: 'end', match: caught };
    if (signalAt < endAt) return { do: 'signal' };
    if (earliest) return { do: 'end', match: this.finished.pop() as Match };
    if (!isBusy) return this.release();
    const matches = [...this.held].filter(({ request }) => request.kind === 'timeout');
    for (const match of matches) this.drop(match);
    return matches.length > 0 ? { do: 'run', matches } : { do: 'wait' };
  }

  /** Returns why the run must not succeed, now that its operation has returned. */
  refusalAtEnd(): string | undefined {
    return this.refusalToPass(this.unused);
  }

  private pair(match: Match, past: PastCall): void {
    match.past = past;
    this.unmade.delete(past);
    if (past.result) {
      this.held.delete(match);
      this.finished.push(match);
      this.isSorted = false;
    } else if (past.error && !match.keyOnly) {
      this.failed.add(match);
    }
  }

  /** The length of a sleep is often computed from the clock, so a sleep of a new length takes the next one's place. */
  private pairSleep(before: number): boolean {
    if (this.hasPassed) return false;
    const match = find(this.held, ({ request, past }) => request.kind === 'sleep' && !past);
    const past = match && find(this.unmade, ({ kind }) => kind === 'sleep');
    if (!past || past.began > Math.min(before, ...[...this.failed].map(endOf))) return false;
    this.pair(match, past);
    return true;
  }

  /**
   * If the failed run made a call after an error, and this run does not get there without that error, then the
   * operation caught it. Trying the call again would take the other path as well, so the error is thrown again.
   */
  private caughtBefore(before: number): Match | undefined {
    if (this.failed.size === 0) return undefined;
    const failed = [...this.failed].sort((one, other) => endOf(one) - endOf(other));
    const next = find(this.unmade, (past) => isStepOrChild(past) && past.began > endOf(failed[0] as Match));
    if (!next || next.began > before) return undefined;
    const match = failed.findLast((each) => endOf(each) < next.began) as Match;
    this.drop(match);
    this.caught ??= { failed: match.past as PastCall, next };
    if (holdsWork(next)) this.expected.push(next);
    return match;
  }

  private release(): Move {
    const held = [...this.held];
    const calls = held.filter(({ request }) => request.kind !== 'timeout');
    const { unused } = this;
    const why = this.refusalOf(calls, unused);
    if (why) return { do: 'refuse', why };
    const added = calls.filter(({ past }) => !past);
    const { hasPassed } = this;
    const [first] = hasPassed ? [] : unused;
    const isInsert = first !== undefined && added.length > 0 && this.mayDiffer(unused);
    if (isInsert) {
      const gone = unused.find(({ kind, name }) => kind === 'step' && this.seed.change?.missingSteps.includes(name));
      const call = added.find(({ request }) => isStepOrChild(request))?.request;
      if (gone && call) return { do: 'refuse', why: replaced(gone, call) };
      this.inserted ??= call;
    } else if (calls.length > 0 || !first) {
      const refusal = this.refusalToPass(unused);
      const asksAnew = first && added.some(({ request }) => request.kind === 'question');
      if (refusal) return { do: 'refuse', why: asksAnew ? newQuestion(first) : refusal };
      this.hasPassed = true;
    }
    const matches = isInsert ? added : held;
    for (const match of matches) {
      if (!match.past && !isInsert && !hasPassed) this.inheritKey(match);
      this.hasRun ||= isStepOrChild(match.request);
      this.drop(match);
    }
    return { do: isInsert ? 'insert' : 'run', matches };
  }

  private refusalOf(calls: Match[], unused: PastCall[]): string | undefined {
    for (const { request, past } of calls) {
      const other = past ? undefined : unused.find((each) => isSame(each, request));
      if (other) return differentArgument(other);
      if (past?.refusal) return past.refusal;
    }
    return undefined;
  }

  /**
   * Only a change to the operation's code can explain finished calls that are no longer made. Those after the last
   * unfinished call may come from a `catch` or a `finally`, and have undone the others.
   */
  private mayDiffer(unused: PastCall[]): boolean {
    const { began = 0 } = unused.at(-1) ?? {};
    const endedLater = (past: PastCall): boolean =>
      isStepOrChild(past) && !past.result && (past.ended ?? Infinity) > began;
    return this.seed.change !== undefined && this.seed.calls.some(endedLater);
  }

  private refusalToPass(unused: PastCall[]): string | undefined {
    const [first] = unused;
    if (this.hasPassed || !first) return undefined;
    if (!this.mayDiffer(unused)) return leftOut(first);
    if (this.inserted) return replaced(first, this.inserted);
    const firstEnd = Math.min(...[...this.held].map(endOf));
    const afterFailure = unused.find((past) => past.began > firstEnd || this.expected.includes(past));
    return afterFailure && leftOut(afterFailure);
  }

  /** The unfinished call may have taken effect, even though its argument held a time that is now another. */
  private inheritKey(match: Match): void {
    const { request } = match;
    const isCandidate = (past: PastCall): boolean => isSame(past, request) && past.offset === undefined;
    const past = isStepOrChild(request) ? find(this.unmade, isCandidate) : undefined;
    if (!past) return;
    match.keyOnly = true;
    this.pair(match, past);
  }
}

function find<Item>(items: Set<Item>, isWanted: (item: Item) => boolean): Item | undefined {
  for (const item of items) if (isWanted(item)) return item;
  return undefined;
}
