import { setMaxListeners } from 'node:events';

/**
 * Aborts one call of a step's code. It creates its `AbortSignal` only when that is asked for, because the signal costs
 * more than all else in a quick item of a map.
 */
export class CallAbort {
  isAborted = false;
  reason: unknown;
  private controller?: AbortController;
  private reject?: (reason: unknown) => void;

  get signal(): AbortSignal {
    if (!this.controller) {
      this.controller = new AbortController();
      setMaxListeners(0, this.controller.signal);
      if (this.isAborted) this.controller.abort(this.reason);
    }
    return this.controller.signal;
  }

  /** Only the first reason counts. */
  abort(reason: unknown): void {
    if (this.isAborted) return;
    this.isAborted = true;
    this.reason = reason;
    this.reject?.(reason);
    this.controller?.abort(reason);
  }

  /** Settles as the call does, or rejects at the abort. Call it once. */
  race<T>(call: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      this.reject = reject;
      if (this.isAborted) reject(this.reason);
      call.then(resolve, reject);
    });
  }
}
