import type { ComponentChildren, JSX } from 'preact';
import type { OperatorRoutes } from '../run/operator.js';

/** A page that needs the operator routes. If the server lacks them, it says how to turn them on. */
export function OperatorPage(props: {
  title: string;
  operator: OperatorRoutes;
  children: ComponentChildren;
}): JSX.Element {
  const { title, operator, children } = props;
  return (
    <>
      <header class="page-head">
        <h1>{title}</h1>
      </header>
      {operator && (operator.monitor ? children : <NeedsAdmin />)}
    </>
  );
}

function NeedsAdmin(): JSX.Element {
  return (
    <div class="card empty">
      <h2>This page needs the operator routes</h2>
      <p>
        Start the server with <kbd>outlast serve --admin</kbd>, or pass <kbd>admin: true</kbd> to{' '}
        <kbd>createHandler</kbd>.
      </p>
    </div>
  );
}
