import type { JSX } from 'preact';
import type { ApiIndex } from '../../contract/http/bodies.js';
import { ROUTES } from '../../contract/http/routes.js';
import { server } from '../api.js';
import { useLive } from '../live.js';

export type Stop = 'cancel' | 'terminate';

const WORDS = {
  cancel: { question: 'Cancel this run?', effect: 'Its steps stop, and its rollbacks run.' },
  terminate: {
    question: 'Terminate this run?',
    effect: 'It ends at once, with all its children. Nothing is rolled back, and no webhook is sent.',
  },
};

/** Operator routes are optional, and the API's index lists those that exist. */
export function useCanTerminate(): boolean {
  const { value } = useLive(async function* (signal) {
    const { routes } = await server.json<ApiIndex>(ROUTES.getIndex, { signal });
    yield routes.some((route) => route.endsWith(ROUTES.terminateRun.path));
  }, []);
  return value ?? false;
}

interface ConfirmProps {
  stop: Stop;
  busy: boolean;
  onConfirm(reason: string): void;
  onDismiss(): void;
}

export function ConfirmStop({ stop, busy, onConfirm, onDismiss }: ConfirmProps): JSX.Element {
  function submit(event: Event): void {
    event.preventDefault();
    onConfirm(new FormData(event.target as HTMLFormElement).get('reason') as string);
  }
  return (
    <form class="card confirm" onSubmit={submit} onKeyDown={({ key }) => key === 'Escape' && onDismiss()}>
      <p>
        <b>{WORDS[stop].question}</b> {WORDS[stop].effect}
      </p>
      <input name="reason" aria-label="Reason" placeholder="Reason (optional)" autocomplete="off" ref={focus} />
      <button class="danger" aria-disabled={busy}>
        Yes, {stop}
      </button>
      <button type="button" onClick={onDismiss}>
        Keep running
      </button>
    </form>
  );
}

function focus(element: HTMLElement | null): void {
  element?.focus();
}
