import { CancellationScope, sleep } from '@temporalio/workflow';

/** A timer that is replaced only to ring earlier. Each replacement is two history events, and ringing early is harmless. */
export class WakeTimer {
  rang = false;
  private pending?: { atMs: number; scope: CancellationScope };

  ringBy(atMs: number): void {
    this.rang = false;
    if (this.pending && this.pending.atMs <= atMs) return;
    this.pending?.scope.cancel();
    const scope = new CancellationScope();
    const pending = (this.pending = { atMs, scope });
    scope
      .run(() => sleep(Math.max(1, atMs - Date.now())))
      .then(() => {
        this.rang = true;
        if (this.pending === pending) this.pending = undefined;
      })
      .catch(() => {});
  }
}
