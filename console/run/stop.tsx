import type { JSX } from 'preact';
import { focus } from '../parts/events.js';

export type Stop = 'cancel' | 'terminate';

const WORDS = {
  cancel: { question: 'Cancel this run?', effect: 'Its steps stop, and its rollbacks run.' },
  terminate: {
    question: 'Terminate this run?',
    effect: 'It ends at once, with all its children. Nothing is rolled back, and no webhook is sent.',
  },
};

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
