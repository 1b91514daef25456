import { CancellationScope, sleep } from '@temporalio/workflow';
import { meteredDelayMs } from './metered-delay.js';

/**
 * A timer that is replaced only to fire earlier. Each replacement is two history events, and firing early is harmless.
 */
export class WakeTimer {
  fired = false;
  private pending?: { atMs: number; scope: CancellationScope };

  /** With `isMetered`, a new timer may fire minutes after `atMs`. It is still replaced only for a time before `atMs`. */
  fireBy(atMs: number, isMetered = false): void {
    this.fired = false;
    if (this.pending && this.pending.atMs <= atMs) return;
    this.pending?.scope.cancel();
    const scope = new CancellationScope();
    const pending = (this.pending = { atMs, scope });
    scope
      .run(() => sleep(isMetered ? meteredDelayMs(atMs) : Math.max(1, atMs - Date.now())))
      .then(() => {
        this.fired = true;
        if (this.pending === pending) this.pending = undefined;
      })
      .catch(() => {});
  }
}
