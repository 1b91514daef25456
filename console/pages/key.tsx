import type { JSX } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { hasCode, OutlastError } from '../../contract/errors/outlast-error.js';
import { ROUTES } from '../../contract/http/routes.js';
import { server, session } from '../api.js';
import { useAction } from '../live.js';
import { Logo } from '../parts/icon.js';
import { ErrorNotice } from '../parts/notice.js';

export function KeyPage({ onAccepted }: { onAccepted(): void }): JSX.Element {
  const action = useAction();
  const field = useRef<HTMLInputElement>(null);
  useEffect(() => field.current?.focus(), []);

  async function tryKey(): Promise<void> {
    const key = field.current!.value.trim();
    const wrong = new OutlastError('unauthorized', 'The API key is wrong.');
    // No header can carry any other character.
    if (!/^[ -\xff]+$/.test(key)) throw wrong;
    session.setKey(key);
    try {
      await server.json(ROUTES.listOperations);
    } catch (error) {
      if (hasCode(error, 'unauthorized')) {
        session.setKey();
        throw wrong;
      }
      if (!hasCode(error, 'forbidden')) throw error;
    }
    onAccepted();
  }

  return (
    <main class="gate">
      <form class="card form" onSubmit={(event) => (event.preventDefault(), action.run(tryKey))}>
        <Logo />
        <h1>This server needs its API key</h1>
        <div class="field">
          <label for="key">API key</label>
          <input id="key" ref={field} type="password" autocomplete="off" required />
          <p class="hint">
            The server's <code>OUTLAST_API_KEY</code>. It is kept until you close this tab.
          </p>
        </div>
        {action.error && <ErrorNotice error={action.error} />}
        <button class="primary" aria-disabled={action.busy}>
          Open the console
        </button>
      </form>
    </main>
  );
}
