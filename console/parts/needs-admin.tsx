import type { JSX } from 'preact';

/** Stands in for a page whose routes the server does not have. */
export function NeedsAdmin(): JSX.Element {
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
