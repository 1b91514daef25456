import { CancellationScope } from '@temporalio/workflow';
import { compact } from '../../../common/compact.js';
import type { WaitOptions } from '../../context.js';
import { timeoutTimer } from '../../resume/hooks.js';
import { type RunScope, perRun } from '../../run/run-scope.js';
import { type Contender, isAbandoned, type Races } from '../../run/races.js';
import { settled } from '../../temporal-internals/settled.js';
import { timeoutOf, waitTimeout } from '../waits.js';
import { deliverSoon, type Delivery, type Recipients, recipientsOf } from './delivery.js';
import { waitForNext } from './first-release.js';
import { Inbox, type Signal, type SignalWait } from './inbox.js';
import { check, onSignal, requireDeclared, reserveName } from './receive.js';

interface Wait extends SignalWait {
  name: string;
  timeout?: { ms: number; nth: number; atMs: number; timer?: CancellationScope };
  scope: CancellationScope;
  listed: boolean;
  unlist(): void;
  resolve(value: unknown): void;
  reject(error: unknown): void;
}

const signalsOf = perRun((runScope) => new Signals(runScope, runScope.races as Races));

export function waitFor(
  runScope: RunScope,
  declared: string[],
  name: string,
  options: WaitOptions = {},
): Promise<unknown> {
  const { races } = runScope;
  if (!races) return waitForNext(runScope, declared, name, options);
  let begin: ((contender: Contender) => void) | undefined;
  const promise = runScope.guard(() => {
    requireDeclared(declared, name);
    reserveName(runScope, name, 'run.waitFor');
    const ms = timeoutOf(runScope, options.timeout);
    const timeout =
      ms === undefined ? undefined : { ms, nth: runScope.next(`wait signal ${name}`), atMs: Date.now() + ms };
    return new Promise((resolve, reject) => {
      begin = (contender) => signalsOf(runScope).add({ name, timeout, contender, resolve, reject });
    });
  });
  const contender = races.contenderOf(promise) as Contender;
  races.watchUse(promise, contender);
  begin?.(contender);
  return promise;
}

/** Decides which of a run's waits gets which signal. */
class Signals implements Recipients {
  private readonly inboxes = new Map<string, Inbox<Wait>>();

  constructor(
    private readonly runScope: RunScope,
    private readonly races: Races,
  ) {
    recipientsOf(runScope).push(this);
    races.listeners.push(() => {
      for (const inbox of this.inboxes.values()) inbox.dropSpentSignals();
      this.update();
    });
  }

  add(given: Pick<Wait, 'name' | 'timeout' | 'contender' | 'resolve' | 'reject'>): void {
    const { name, timeout } = given;
    const scope = CancellationScope.current();
    if (scope.consideredCancelled) return void scope.cancelRequested.catch(given.reject);
    const wait: Wait = { ...given, scope, listed: false, unlist: () => {} };
    const until = timeout && new Date(timeout.atMs).toISOString();
    wait.unlist = this.runScope.waits.add(compact({ kind: 'signal', name, until }), () => wait.listed);
    this.inboxOf(name).waits.add(wait);
    if (scope.cancellable) scope.cancelRequested.catch((error: unknown) => this.remove(wait) && wait.reject(error));
    this.update();
  }

  deliveries(): Delivery[] {
    return [...this.inboxes.values()].flatMap((inbox) => {
      const [signal] = inbox.signals;
      const [wait] = signal ? inbox.firstInLine(this.races.foreignLosers) : [];
      if (!signal || !wait) return [];
      return [
        { order: signal.order, make: () => (signal.checked ? this.hand(signal, wait) : this.check(signal, wait)) },
      ];
    });
  }

  afterDeliveries(): void {
    for (const inbox of this.inboxes.values()) for (const wait of inbox.waits) this.enforceTimeout(wait, inbox);
    this.list();
  }

  private inboxOf(name: string): Inbox<Wait> {
    const known = this.inboxes.get(name);
    if (known) return known;
    const inbox = new Inbox<Wait>();
    this.inboxes.set(name, inbox);
    onSignal(this.runScope, name, {
      add: (received) => {
        inbox.signals.push({ ...received, receivedMs: Date.now() });
        if (inbox.waits.size > 0) deliverSoon(this.runScope);
      },
      unread: () => inbox.signals,
      isWaiting: () => inbox.firstInLine(this.races.foreignLosers).length > 0,
    });
    return inbox;
  }

  /** Returns whether the wait was still pending. */
  private remove(wait: Wait): boolean {
    if (!this.inboxOf(wait.name).waits.delete(wait)) return false;
    wait.timeout?.timer?.cancel();
    wait.unlist();
    return true;
  }

  private update(): void {
    this.list();
    if (this.races.awaitsSignal) deliverSoon(this.runScope);
  }

  /** The status lists the waits that would receive the next signal, unless a signal has already arrived. */
  private list(): void {
    const inboxes = [...this.inboxes.values()];
    for (const inbox of inboxes) {
      const first = new Set(inbox.firstInLine(this.races.foreignLosers));
      for (const wait of inbox.waits) wait.listed = first.has(wait) && (wait.listed || inbox.signals.length === 0);
    }
    this.races.awaitsSignal = inboxes.some(({ waits }) => waits.size > 0);
    this.runScope.waits.publish();
  }

  /** If the signal only settles a promise that has lost its race, it is put back for the next wait. */
  private async hand(signal: Signal, wait: Wait): Promise<void> {
    const inbox = this.inboxOf(wait.name);
    const losers = this.races.foreignLosers.slice(wait.contender.askedAfter).filter(({ state }) => state === 'pending');
    inbox.signals.shift();
    this.remove(wait);
    wait.resolve(signal.checked?.value);
    await settled();
    const lentTo = [wait.contender, ...losers].find((each) => each.state === 'fulfilled' && isAbandoned(each));
    if (lentTo) inbox.signals.unshift({ ...signal, lentTo });
  }

  private async check(signal: Signal, wait: Wait): Promise<void> {
    try {
      signal.checked = await check(wait.name, signal.payload);
    } catch (error) {
      if (this.remove(wait)) wait.reject(error);
    }
    if (!signal.checked) this.inboxOf(wait.name).signals.shift();
    await settled();
  }

  /** A timer is two events in the history, so only a wait that found no signal gets one. */
  private enforceTimeout(wait: Wait, inbox: Inbox<Wait>): void {
    const { name, timeout, scope } = wait;
    if (!timeout) return;
    if (inbox.hasTimedOut(wait)) {
      this.remove(wait);
      wait.reject(waitTimeout({ kind: 'signal', name }, timeout.ms));
    } else if (!timeout.timer) {
      const expire = (): void => {
        wait.expiredMs = Date.now();
        deliverSoon(this.runScope);
      };
      timeout.timer = new CancellationScope({ parent: scope, cancellable: true });
      const timed = { name: `signal ${name}`, nth: timeout.nth, untilMs: timeout.atMs };
      timeout.timer.run(() => timeoutTimer(this.runScope, timed)).then(expire, () => {});
    }
  }
}
