import type { JSX } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';
import { LIST_STATUSES } from '../../contract/client.js';
import type { Operation } from '../api.js';
import { actionsFor, BulkChoice } from '../bulk/choice.js';
import type { Bulk } from '../bulk/job.js';
import { RunCount } from '../find/count.js';
import { queryOf, type Filters } from '../find/filter.js';
import { FilterChips, FilterForm } from '../find/more-filters.js';
import { Search } from '../find/search.js';
import { capitalized } from '../format.js';
import { Icon } from '../parts/icon.js';
import { RunTable } from '../parts/run-table.js';
import { go, href } from '../route.js';
import type { OperatorRoutes } from '../run/operator.js';
import { OperationCards } from './operations.js';

const PAGE_SIZE = 50;

interface RunsPageProps {
  filter: Filters;
  operations?: Operation[];
  operator: OperatorRoutes;
  bulk: Bulk;
}

type Panel = 'filters' | 'bulk';

export function RunsPage({ filter, operations, operator, bulk }: RunsPageProps): JSX.Element {
  const { operation, status } = filter;
  const query = queryOf(filter);
  const [panel, setPanel] = useState<Panel>();
  useLayoutEffect(() => setPanel(undefined), [query]);
  const actions = bulk.job?.running ? [] : actionsFor(filter, operator);
  const opener = (name: Panel, label: string): JSX.Element => (
    <button
      id={`open-${name}`}
      aria-expanded={panel === name}
      onClick={() => setPanel(panel === name ? undefined : name)}
    >
      {label}
    </button>
  );
  function close(): void {
    document.getElementById(`open-${panel}`)?.focus();
    setPanel(undefined);
  }
  return (
    <>
      <header class="page-head">
        <h1>Runs</h1>
        <a class="button primary" href={operation ? href.operation(operation) : href.operations}>
          <Icon name="play" /> Start a run
        </a>
      </header>
      <Search />
      <div class="filters">
        <nav class="segments" aria-label="Status">
          {[undefined, ...LIST_STATUSES].map((each) => (
            <a href={href.runs({ ...filter, status: each })} aria-current={each === status}>
              {capitalized(each ?? 'all')}
            </a>
          ))}
        </nav>
        <select
          aria-label="Operation"
          value={operation ?? ''}
          onChange={(event) => go(href.runs({ ...filter, operation: event.currentTarget.value }))}
        >
          <option value="">All operations</option>
          {operations?.map(({ name }) => (
            <option key={name}>{name}</option>
          ))}
        </select>
        {opener('filters', 'More filters')}
        {actions.length > 0 && opener('bulk', 'Act on all…')}
      </div>
      <div class="results" key={query}>
        {panel === 'filters' && <FilterForm filter={filter} onClose={close} />}
        {panel === 'bulk' && <BulkChoice filter={filter} actions={actions} onStart={bulk.start} onClose={close} />}
        <div class="chips">
          {operator?.count && <RunCount filter={filter} />}
          <FilterChips filter={filter} />
        </div>
        <RunTable
          filter={filter}
          limit={PAGE_SIZE}
          empty={query ? <NoMatch filter={filter} /> : <FirstRun operations={operations} />}
        />
      </div>
    </>
  );
}

function NoMatch({ filter }: { filter: Filters }): JSX.Element {
  return (
    <div class="card empty">
      <h2>No runs match</h2>
      <p>One that does will appear here by itself.</p>
      {(filter.tag || filter.caller) && (
        <p>
          A tag or a caller must match exactly, and finds only runs that began after its search attribute was
          registered.
        </p>
      )}
      <a class="button" href={href.runs()}>
        Clear the filters
      </a>
    </div>
  );
}

function FirstRun({ operations }: { operations?: Operation[] }): JSX.Element {
  return (
    <>
      <div class="card empty">
        <Icon name="play" />
        <h2>Start your first run</h2>
        <p>Pick an operation below. While it runs, stop the server and start it again: the run carries on.</p>
      </div>
      {operations && <OperationCards operations={operations} />}
    </>
  );
}
