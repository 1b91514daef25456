import { abortable } from '../../common/abort.js';

/** Lets running exchanges finish and begins no more, while the worker stays up to record their responses. */
export class Drain {
  private readonly underWay = new Set<Promise<unknown>>();
  private begun = false;

  /** Once the drain has begun this only waits for `signal`, which leaves the request to the next proxy. */
  async exchange<Result>(signal: AbortSignal, send: () => Promise<Result>): Promise<Result> {
    if (this.begun) return abortable(new Promise<never>(() => {}), signal);
    const sending = send();
    this.underWay.add(sending);
    return sending.finally(() => this.underWay.delete(sending));
  }

  /** Resolves when no exchange is running. */
  async begin(): Promise<void> {
    this.begun = true;
    await Promise.allSettled(this.underWay);
  }
}
