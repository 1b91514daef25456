/** `run.waitFor` for a run that the first release began: each wait takes the next signal, even one that has lost a race. */
import { condition } from '@temporalio/workflow';
import type { WaitOptions } from '../../context.js';
import { type RunScope, perRun } from '../../run/run-scope.js';
import { timeoutOf, waiting } from '../waits.js';
import { check, onSignal, type Received, requireDeclared } from './receive.js';

const inboxesOf = perRun(() => new Map<string, Received[]>());

function inboxOf(runScope: RunScope, name: string): Received[] {
  const known = inboxesOf(runScope).get(name);
  if (known) return known;
  const inbox: Received[] = [];
  inboxesOf(runScope).set(name, inbox);
  onSignal(runScope, name, { add: (received) => void inbox.push(received), unread: () => inbox });
  return inbox;
}

export function waitForNext(
  runScope: RunScope,
  declared: string[],
  name: string,
  options: WaitOptions = {},
): Promise<unknown> {
  return runScope.guard(async () => {
    requireDeclared(declared, name);
    const inbox = inboxOf(runScope, name);
    const hasArrived = (): boolean => inbox.length > 0 && !runScope.isContinuing;
    const wait = {
      kind: 'signal',
      name,
      startedMs: Date.now(),
      timeoutMs: timeoutOf(runScope, options.timeout),
    } as const;
    for (;;) {
      const received = inbox.shift();
      if (!received) {
        await waiting(runScope, wait, () => condition(hasArrived), hasArrived);
        continue;
      }
      const checked = received.checked ?? (await check(name, received.payload));
      if (checked) return checked.value;
    }
  });
}
