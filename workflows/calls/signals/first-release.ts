/** `run.waitFor` for a run that the first release began: each wait takes the next signal, even one that has lost a race. */
import { condition } from '@temporalio/workflow';
import type { WaitOptions } from '../../context.js';
import { type Life, perRun } from '../../run/run-scope.js';
import { timeoutOf, waiting } from '../waits.js';
import { check, onSignal, type Received, requireDeclared } from './receive.js';

const inboxesOf = perRun(() => new Map<string, Received[]>());

function inboxOf(life: Life, name: string): Received[] {
  const known = inboxesOf(life).get(name);
  if (known) return known;
  const inbox: Received[] = [];
  inboxesOf(life).set(name, inbox);
  onSignal(life, name, (received) => void inbox.push(received));
  return inbox;
}

export function waitForNext(life: Life, declared: string[], name: string, options: WaitOptions = {}): Promise<unknown> {
  return life.guard(async () => {
    requireDeclared(declared, name);
    const inbox = inboxOf(life, name);
    const hasArrived = (): boolean => inbox.length > 0;
    const wait = { kind: 'signal', name, startedMs: Date.now(), timeoutMs: timeoutOf(life, options.timeout) } as const;
    for (;;) {
      const received = inbox.shift();
      if (!received) {
        await waiting(life, wait, () => condition(hasArrived), hasArrived);
        continue;
      }
      const checked = received.checked ?? (await check(name, received.payload));
      if (checked) return checked.value;
    }
  });
}
