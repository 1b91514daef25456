import { type JSX, render } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { ROUTES } from '../contract/http/routes.js';
import { type Operation, server, session } from './api.js';
import { BulkJobCard, useBulkJob } from './bulk/job.js';
import { capitalized } from './format.js';
import { every, useLive } from './live.js';
import { KeyPage } from './pages/key.js';
import { OperationPage, OperationsPage } from './pages/operations.js';
import { Overview } from './pages/overview.js';
import { RunsPage } from './pages/runs.js';
import { Schedules } from './pages/schedules.js';
import { Icon, Logo } from './parts/icon.js';
import { ErrorNotice } from './parts/notice.js';
import { OperatorPage } from './parts/operator-page.js';
import { href, type Route, useRoute } from './route.js';
import { type OperatorRoutes, useOperatorRoutes } from './run/operator.js';
import { RunPage } from './run/page.js';

/** Often enough that an operation saved under `outlast dev` appears by itself. */
const OPERATIONS_EVERY_MS = 3000;

function App(): JSX.Element {
  const [locked, setLocked] = useState(false);
  session.onUnauthorized = () => setLocked(true);
  return locked ? <KeyPage onAccepted={() => setLocked(false)} /> : <Console />;
}

function Console(): JSX.Element {
  const route = useRoute();
  const operator = useOperatorRoutes();
  const bulk = useBulkJob();
  const read = (signal: AbortSignal): Promise<{ operations: Operation[] }> =>
    server.json(ROUTES.listOperations, { signal });
  const { value, error } = useLive((signal) => every(OPERATIONS_EVERY_MS, signal, () => read(signal)), []);
  const operations = value?.operations.toSorted((a, b) => a.name.localeCompare(b.name));
  const place = route.page === 'run' ? route.id : route.page === 'operation' ? route.name : undefined;
  const main = useRef<HTMLElement>(null);
  useEffect(() => {
    document.title = `${place ?? capitalized(route.page)} · Outlast`;
    // As after a page load, keyboard navigation continues from the top of the new page.
    main.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, [route.page, place]);

  const offline = error?.code === 'unavailable';
  return (
    <div class="shell">
      <Sidebar route={route} operations={operations} operator={operator} offline={offline} />
      <main ref={main} tabIndex={-1} key={`${route.page} ${place}`}>
        {error && route.page.startsWith('operation') && <ErrorNotice error={error} />}
        {bulk.job && <BulkJobCard job={bulk.job} />}
        {route.page === 'runs' && (
          <RunsPage filter={route.filter} operations={operations} operator={operator} bulk={bulk} />
        )}
        {route.page === 'overview' && (
          <OperatorPage title="Overview" operator={operator}>
            <Overview />
          </OperatorPage>
        )}
        {route.page === 'schedules' && (
          <OperatorPage title="Schedules" operator={operator}>
            <Schedules />
          </OperatorPage>
        )}
        {route.page === 'run' && <RunPage id={route.id} operations={operations} />}
        {route.page === 'operations' && operations && <OperationsPage operations={operations} />}
        {route.page === 'operation' && operations && <OperationPage name={route.name} operations={operations} />}
      </main>
    </div>
  );
}

function Sidebar(props: {
  route: Route;
  operations?: Operation[];
  operator: OperatorRoutes;
  offline: boolean;
}): JSX.Element {
  const { route, operations, operator, offline } = props;
  const current = (is: boolean): 'page' | undefined => (is ? 'page' : undefined);
  function forgetKey(): void {
    session.setKey();
    location.reload();
  }
  return (
    <header class="sidebar">
      <a class="brand" href={href.runs()}>
        <Logo /> Outlast
      </a>
      <nav aria-label="Main">
        <a href={href.runs()} aria-current={current(route.page === 'runs' || route.page === 'run')}>
          <Icon name="list" /> Runs
        </a>
        {operator?.monitor && (
          <>
            <a href={href.overview} aria-current={current(route.page === 'overview')}>
              <Icon name="pulse" /> Overview
            </a>
            <a href={href.schedules} aria-current={current(route.page === 'schedules')}>
              <Icon name="queued" /> Schedules
            </a>
          </>
        )}
        <a href={href.operations} aria-current={current(route.page === 'operations')}>
          <Icon name="grid" /> Operations
        </a>
        <div class="operation-links">
          {operations?.map(({ name }) => (
            <a
              key={name}
              href={href.operation(name)}
              aria-current={current(route.page === 'operation' && route.name === name)}
            >
              {name}
            </a>
          ))}
        </div>
      </nav>
      <footer>
        <span class={offline ? 'connection failed' : 'connection succeeded'}>
          {offline ? 'Reconnecting' : location.host}
        </span>
        {session.key && (
          <button class="link" onClick={forgetKey}>
            Forget key
          </button>
        )}
      </footer>
    </header>
  );
}

render(<App />, document.body.appendChild(document.createElement('div')));
