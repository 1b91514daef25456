import type { JSX } from 'preact';
import { LIST_STATUSES } from '../../contract/client.js';
import type { Operation } from '../api.js';
import { Icon } from '../parts/icon.js';
import { RunTable } from '../parts/run-table.js';
import { go, href, type RunFilter } from '../route.js';
import { OperationCards } from './operations.js';

const PAGE_SIZE = 50;

export function RunsPage({ filter, operations }: { filter: RunFilter; operations?: Operation[] }): JSX.Element {
  const { operation, status } = filter;
  const empty =
    operation || status ? (
      <div class="card empty">
        <h2>No runs match</h2>
        <p>One that does will appear here by itself.</p>
        <a class="button" href={href.runs()}>
          Clear the filters
        </a>
      </div>
    ) : (
      <>
        <div class="card empty">
          <Icon name="play" />
          <h2>Start your first run</h2>
          <p>Pick an operation below. While it runs, stop the server and start it again: the run carries on.</p>
        </div>
        {operations && <OperationCards operations={operations} />}
      </>
    );
  return (
    <>
      <header class="page-head">
        <h1>Runs</h1>
        <a class="button primary" href={operation ? href.operation(operation) : href.operations}>
          <Icon name="play" /> Start a run
        </a>
      </header>
      <div class="filters">
        <nav class="segments" aria-label="Status">
          {[undefined, ...LIST_STATUSES].map((each) => (
            <a href={href.runs({ operation, status: each })} aria-current={each === status}>
              {each ? each[0]!.toUpperCase() + each.slice(1) : 'All'}
            </a>
          ))}
        </nav>
        <select
          aria-label="Operation"
          value={operation ?? ''}
          onChange={(event) => go(href.runs({ operation: event.currentTarget.value || undefined, status }))}
        >
          <option value="">All operations</option>
          {operations?.map(({ name }) => (
            <option key={name}>{name}</option>
          ))}
        </select>
      </div>
      <RunTable key={`${operation} ${status}`} operation={operation} status={status} limit={PAGE_SIZE} empty={empty} />
    </>
  );
}
