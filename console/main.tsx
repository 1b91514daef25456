import { type JSX, render } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { ROUTES } from '../contract/http/routes.js';
import { type Operation, server, session } from './api.js';
import { every, useLive } from './live.js';
import { KeyPage } from './pages/key.js';
import { OperationPage, OperationsPage } from './pages/operations.js';
import { RunsPage } from './pages/runs.js';
import { Icon, Logo } from './parts/icon.js';
import { ErrorNotice } from './parts/notice.js';
import { href, type Route, useRoute } from './route.js';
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
  const read = (signal: AbortSignal): Promise<{ operations: Operation[] }> =>
    server.json(ROUTES.listOperations, { signal });
  const { value, error } = useLive((signal) => every(OPERATIONS_EVERY_MS, signal, () => read(signal)), []);
  const operations = value?.operations.toSorted((a, b) => a.name.localeCompare(b.name));
  const place = route.page === 'run' ? route.id : route.page === 'operation' ? route.name : undefined;
  const main = useRef<HTMLElement>(null);
  useEffect(() => {
    document.title = `${place ?? (route.page === 'runs' ? 'Runs' : 'Operations')} · Outlast`;
    // As after a page load, keyboard navigation continues from the top of the new page.
    main.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, [route.page, place]);

  const offline = error?.code === 'unavailable';
  return (
    <div class="shell">
      <Sidebar route={route} operations={operations} offline={offline} />
      <main ref={main} tabIndex={-1} key={`${route.page} ${place}`}>
        {error && route.page.startsWith('operation') && <ErrorNotice error={error} />}
        {route.page === 'runs' && <RunsPage filter={route} operations={operations} />}
        {route.page === 'run' && <RunPage id={route.id} operations={operations} />}
        {route.page === 'operations' && operations && <OperationsPage operations={operations} />}
        {route.page === 'operation' && operations && <OperationPage name={route.name} operations={operations} />}
      </main>
    </div>
  );
}

function Sidebar(props: { route: Route; operations?: Operation[]; offline: boolean }): JSX.Element {
  const { route, operations, offline } = props;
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
