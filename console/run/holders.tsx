import type { JSX } from 'preact';
import { client } from '../api.js';
import { count } from '../format.js';
import { every, useLive } from '../live.js';
import { Card } from '../parts/card.js';
import { ErrorNotice } from '../parts/notice.js';
import { RunRows } from '../parts/run-table.js';

const HOLDERS_EVERY_MS = 2000;

/** The runs that hold the key for which a queued run waits. It shows nothing if the run waits for something else. */
export function Holders({ runId }: { runId: string }): JSX.Element | null {
  const { value, error } = useLive(
    (signal) => every(HOLDERS_EVERY_MS, signal, async () => (await client).holders(runId, { signal })),
    [],
  );
  if (error?.code === 'forbidden') return null;
  if (error) return <ErrorNotice error={error} title="The holders of its key cannot be read" tone="waiting" />;
  if (!value || value.runs.length + value.omitted === 0) return null;
  return (
    <Card title="Its key is held by" aside={value.omitted > 0 && <span>{count(value.omitted)} not shown</span>}>
      {value.runs.length > 0 && <RunRows runs={value.runs} />}
    </Card>
  );
}
