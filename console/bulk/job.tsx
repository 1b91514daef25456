import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { applyBulk, type BulkProgress } from '../../client/remote/bulk-apply.js';
import type { BulkPlan } from '../../client/remote/bulk-plan.js';
import { BULK_WORDS, bulkTally } from '../../client/remote/bulk-text.js';
import { client } from '../api.js';
import { count } from '../format.js';
import { focus } from '../parts/events.js';
import { Meter } from '../parts/status.js';
import { href } from '../route.js';

interface Job {
  plan: BulkPlan;
  progress: BulkProgress;
  running: boolean;
  stop(): void;
  dismiss(): void;
}

export interface Bulk {
  job?: Job;
  start(plan: BulkPlan, reason?: string): void;
}

/** How many more failures each press of the button shows. */
const FAILURES_AT_ONCE = 50;

/** The console holds the job, so that the work and its report outlast a visit to another page. */
export function useBulkJob(): Bulk {
  const [job, setJob] = useState<Job>();
  async function run(plan: BulkPlan, reason?: string): Promise<void> {
    const abort = new AbortController();
    const fixed = { plan, stop: () => abort.abort(), dismiss: () => setJob(undefined) };
    const onProgress = (progress: BulkProgress): void => setJob({ ...fixed, progress, running: true });
    const warn = (event: Event): void => event.preventDefault();
    onProgress({ done: 0, skipped: 0, failures: [], remaining: plan.runs.length });
    addEventListener('beforeunload', warn);
    try {
      await applyBulk(await client, plan, { reason, signal: abort.signal, onProgress });
    } finally {
      removeEventListener('beforeunload', warn);
      setJob((last) => last && { ...last, running: false });
    }
  }
  return { job, start: (plan, reason) => void run(plan, reason) };
}

export function BulkJobCard({ job }: { job: Job }): JSX.Element {
  const { plan, progress, running } = job;
  const { failures, remaining } = progress;
  const [shown, setShown] = useState(FAILURES_AT_ONCE);
  const state = running ? 'in progress' : remaining > 0 ? 'stopped' : 'finished';
  const tone = running ? 'running' : failures.length > 0 ? 'failed' : remaining > 0 ? 'canceled' : 'succeeded';
  return (
    <section class="card job" aria-label="Action on all">
      <header>
        <h2 aria-live="polite" tabIndex={-1} ref={focus}>
          {BULK_WORDS[plan.action].verb} all: {state}
        </h2>
        <button onClick={running ? job.stop : job.dismiss}>{running ? 'Stop' : 'Close'}</button>
      </header>
      <div class="form">
        <Meter percent={Math.floor(100 * (1 - remaining / plan.runs.length))} status={tone} />
        <p>
          {bulkTally(plan.action, progress)}. {running && 'Keep this tab open.'}
          {state === 'stopped' && 'To go on, choose the same action again.'}
        </p>
        {failures.length > 0 && (
          <ul aria-label="Failures">
            {failures.slice(0, shown).map(({ id, error }) => (
              <li key={id}>
                <a href={href.run(id)}>{id}</a> {error.message} {error.fix} <code>{error.code}</code>
              </li>
            ))}
          </ul>
        )}
        {failures.length > shown && (
          <button onClick={() => setShown(shown + FAILURES_AT_ONCE)}>
            Show more of the {count(failures.length)} failures
          </button>
        )}
      </div>
    </section>
  );
}
