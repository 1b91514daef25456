import { hasCode } from '../errors.js';
import { delay } from './abort.js';

const OUTAGE_PAUSE_MS = 250;

/** Tries again for as long as what it calls is down. */
export async function throughOutages<T>(call: () => Promise<T>, signal?: AbortSignal): Promise<T> {
  for (;;) {
    try {
      return await call();
    } catch (error) {
      if (!hasCode(error, 'unavailable')) throw error;
      await delay(OUTAGE_PAUSE_MS, signal);
    }
  }
}
