import { CancellationScope } from '@temporalio/workflow';
import { perRun, type RunScope } from '../../run/run-scope.js';
import { settled } from '../../temporal-internals/settled.js';

export interface Delivery {
  /** The signal's position among all the signals of the run. */
  order: number;
  /** Resolves once the code that the signal resumed has run until it blocks. */
  make(): Promise<void>;
}

/** The waits of `run.waitFor`, or the questions of `run.ask`. */
export interface Recipients {
  /** The signals that could be delivered now. */
  deliveries(): Delivery[];
  /** It is called when nothing is left to deliver. */
  afterDeliveries(): void;
}

export const recipientsOf = perRun((): Recipients[] => []);

/**
 * Delivers a run's signals, one at a time and in the order that they arrived. After each, the code that it resumed runs
 * until it blocks, so the losers of a race are known before the next signal is delivered.
 */
export function deliverSoon(runScope: RunScope): void {
  runScope.deliveringSignals ??= CancellationScope.nonCancellable(() => deliver(runScope));
}

async function deliver(runScope: RunScope): Promise<void> {
  // A signal's handler runs before the other events of its workflow task, and `settled` must come after them.
  await Promise.resolve();
  await settled();
  for (let next = nextDelivery(runScope); next; next = nextDelivery(runScope)) await next.make();
  runScope.deliveringSignals = undefined;
  for (const recipients of recipientsOf(runScope)) recipients.afterDeliveries();
}

function nextDelivery(runScope: RunScope): Delivery | undefined {
  if (runScope.isContinuing) return undefined;
  const deliveries = recipientsOf(runScope).flatMap((recipients) => recipients.deliveries());
  return deliveries.sort((one, other) => one.order - other.order)[0];
}
