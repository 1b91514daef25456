'use client';

import { useRun } from 'outlast/react';
import { useActionState } from 'react';
import { startExport } from './actions';

export function ExportForm() {
  const [{ links, refusal }, start, isStarting] = useActionState(startExport, {});
  const { run, error, cancel } = useRun(links);
  const isActive = run !== undefined && run.finishedAt === undefined;
  const done = run?.status === 'succeeded' ? 1 : (run?.progress?.done ?? 0) / (run?.progress?.total ?? 1);
  const problem = refusal ?? (error && `${error.message} ${error.fix ?? ''}`) ?? run?.problem?.message;

  return (
    <>
      <form action={start}>
        <label>
          Pages <input name="pages" type="number" defaultValue={60} min={1} required />
        </label>
        <button disabled={isStarting || isActive}>Export</button>
        <button type="button" onClick={cancel} disabled={!isActive}>
          Cancel
        </button>
      </form>
      {run && (
        <section>
          <progress value={done} aria-label="Export" />
          <p role="status">
            <b>{run.status}</b>{' '}
            {run.result
              ? `${run.result.orders} orders, worth $${(run.result.cents / 100).toFixed(2)}`
              : (run.error?.message ?? run.progress?.message)}
          </p>
        </section>
      )}
      {problem && <p role="alert">{problem}</p>}
    </>
  );
}
