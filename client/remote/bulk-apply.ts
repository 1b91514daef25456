import type { Client } from '../../contract/client.js';
import { hasCode, OutlastError, type RunError } from '../../contract/errors/outlast-error.js';
import type { Run } from '../../contract/run.js';
import type { BulkAction, BulkPlan } from './bulk-plan.js';

export interface BulkFailure {
  id: string;
  error: RunError;
}

export interface BulkProgress {
  done: number;
  /** The runs that had ended, or were no longer paused, when their turn came. */
  skipped: number;
  failures: BulkFailure[];
  /** The runs that have no outcome yet. It stays above 0 if the work was stopped. */
  remaining: number;
}

interface ApplyOptions {
  /** The reason of a cancel. */
  reason?: string;
  /** Stops the work. Requests that have been sent are awaited, so that each run's outcome is known. */
  signal?: AbortSignal;
  onProgress?(progress: BulkProgress, failure?: BulkFailure): void;
}

type BulkClient = Pick<Client, 'cancel' | 'retry' | 'resume'>;

/** A browser has six connections to a host, and the page needs some for itself. */
const AT_ONCE = 4;
/** These errors are not about one run, so the work stops after this many in a row. */
const SERVER_ERRORS = ['unavailable', 'unauthorized', 'unknown_route', 'invalid_response'];
const MAX_SERVER_ERRORS = 8;

/** Each returns `false` if the run no longer needs it. */
const ACTIONS: Record<BulkAction, (client: BulkClient, run: Run, reason?: string) => Promise<boolean>> = {
  async cancel(client, { id }, reason) {
    const { status } = await client.cancel(id, { reason });
    return status !== 'succeeded' && status !== 'failed';
  },
  async retry(client, { id, createdAt }) {
    // The key covers what a plan cannot see: a retry that is not listed yet, or the same plan in another tab.
    await client.retry(id, { idempotencyKey: `retry-all ${id} ${createdAt}` });
    return true;
  },
  async resumeFailed(client, { id }) {
    await client.retry(id, { resume: true });
    return true;
  },
  async resume(client, { id }) {
    try {
      await client.resume(id);
      return true;
    } catch (error) {
      if (hasCode(error, 'cannot_resume')) return false;
      throw error;
    }
  },
};

/** Acts on the plan's runs, and on no other. One run's failure does not stop the rest. */
export async function applyBulk(
  client: BulkClient,
  { action, runs }: BulkPlan,
  { reason, signal, onProgress }: ApplyOptions = {},
): Promise<BulkProgress> {
  const progress: BulkProgress = { done: 0, skipped: 0, failures: [], remaining: runs.length };
  const queue = runs.values();
  let serverErrors = 0;

  async function work(): Promise<void> {
    for (const run of queue) {
      if (signal?.aborted || serverErrors >= MAX_SERVER_ERRORS) return;
      let failure: BulkFailure | undefined;
      try {
        progress[(await ACTIONS[action](client, run, reason)) ? 'done' : 'skipped']++;
      } catch (error) {
        if (!(error instanceof OutlastError)) throw error;
        progress.failures.push((failure = { id: run.id, error: error.toJSON() }));
      }
      if (failure && SERVER_ERRORS.includes(failure.error.code)) serverErrors++;
      else if (serverErrors < MAX_SERVER_ERRORS) serverErrors = 0;
      progress.remaining--;
      onProgress?.({ ...progress }, failure);
    }
  }
  await Promise.all(Array.from({ length: AT_ONCE }, work));
  return progress;
}
