import type { JSX } from 'preact';
import { LIST_STATUSES } from '../../contract/client.js';
import type { Attention, OperationCounts, QueueInfo, WorkerInfo } from '../../contract/operating.js';
import { client } from '../api.js';
import { ago, capitalized, count, roughly } from '../format.js';
import { every, useLive, useNow } from '../live.js';
import { Card } from '../parts/card.js';
import { ErrorNotice } from '../parts/notice.js';
import { RunRows } from '../parts/run-table.js';
import { Table } from '../parts/table.js';
import { href } from '../route.js';

const OVERVIEW_EVERY_MS = 2500;

export function Overview(): JSX.Element {
  const { value, error } = useLive(
    (signal) => every(OVERVIEW_EVERY_MS, signal, async () => (await client).overview({ signal })),
    [],
  );
  return (
    <>
      {error && <ErrorNotice error={error} title={value && 'This page may be out of date'} />}
      {value && (
        <>
          <NeedsAttention {...value.attention} />
          <Counts operations={value.operations} />
          {value.queues && <Queues queues={value.queues} />}
          {value.workers && <Workers workers={value.workers} />}
        </>
      )}
    </>
  );
}

function NeedsAttention({ runs, checked, partial }: Attention): JSX.Element {
  const scope = partial && <span>Only {count(checked)} unfinished runs were checked, so there may be more</span>;
  return (
    <Card title="Needs attention" aside={scope}>
      {runs.length > 0 ? (
        <RunRows runs={runs} />
      ) : (
        <p class="quiet">No {partial && 'checked '}run is paused or has a problem.</p>
      )}
    </Card>
  );
}

function Counts({ operations }: { operations: OperationCounts[] }): JSX.Element {
  const rows = operations.map(({ operation, partial, ...counts }) => [
    <a href={href.runs({ operation })}>{operation}</a>,
    ...LIST_STATUSES.map((status) => {
      const text = `${partial ? 'at least ' : ''}${count(counts[status])}`;
      return (
        <a
          class={counts[status] > 0 ? `figure ${status}` : 'zero'}
          href={href.runs({ operation, status })}
          aria-label={`${operation}: ${text} ${status}`}
        >
          {text}
        </a>
      );
    }),
  ]);
  return (
    <Card title="Runs" aside={<span>Finished runs of the last 24 hours</span>}>
      <Table columns={['Operation', ...LIST_STATUSES.map(capitalized)]} rows={rows} />
    </Card>
  );
}

function Queues({ queues }: { queues: QueueInfo[] }): JSX.Element {
  const rows = queues.map(({ name, external, workers, backlog, oldestMs }) => [
    external ? `${name} (external)` : name,
    workers > 0 ? count(workers) : <span class="figure failed">None</span>,
    backlog === undefined ? 'Unknown' : count(backlog),
    oldestMs === undefined ? '–' : roughly(oldestMs),
  ]);
  return (
    <Card title="Queues">
      <Table columns={['Queue', 'Workers', 'Backlog', 'Longest wait']} rows={rows} />
    </Card>
  );
}

function Workers({ workers }: { workers: WorkerInfo[] }): JSX.Element {
  const nowMs = useNow();
  const rows = workers.map(({ identity, version, queues, lastSeenAt }) => [
    identity,
    version ? <code>{version}</code> : 'Unknown',
    queues.join(', '),
    ago(lastSeenAt, nowMs),
  ]);
  return (
    <Card title="Workers">
      {rows.length > 0 ? (
        <Table columns={['Worker', 'Code version', 'Queues', 'Last seen']} rows={rows} />
      ) : (
        <p class="quiet">
          No worker has asked for work lately. Start one with <kbd>outlast worker</kbd>.
        </p>
      )}
    </Card>
  );
}
