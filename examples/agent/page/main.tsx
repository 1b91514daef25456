/** @jsxImportSource react */
import type { Run } from 'outlast';
import { useRun, useStream } from 'outlast/react';
import { connect } from 'outlast/remote';
import { type MouseEvent, useState } from 'react';
import { createRoot } from 'react-dom/client';
import type { ChatItem } from '../activities/model.js';
import type { Order } from '../activities/shop.js';

declare const SETTINGS: { apiUrl: string; isScripted: boolean; model: string };

const client = await connect({ url: SETTINGS.apiUrl });

function Chat({ id, links }: Run) {
  const { run, error: runError } = useRun(links);
  const { items, error: streamError } = useStream<ChatItem>(links);
  const [sendError, setSendError] = useState<Error>();
  const error = run?.error ?? runError ?? streamError ?? sendError;
  const question = run?.waitingFor?.find(({ name }) => name === 'approve');
  const order = question?.request as Order | undefined;
  const isUsersTurn = run?.waitingFor?.some(({ name }) => name === 'message');

  async function send(name: string, payload: object, to?: string) {
    setSendError(undefined);
    await client.signal(id, name, payload, { to }).catch(setSendError);
  }

  // `to` ties the answer to the question on the screen. The second click of a double click is ignored as well, because
  // the next question may be under the pointer by then.
  const answer = (approved: boolean) => (click: MouseEvent) =>
    click.detail < 2 && send('approve', { approved }, question?.id);

  return (
    <>
      <h1>Support agent</h1>
      <p>
        {SETTINGS.isScripted
          ? 'The replies come from a scripted model, and not from an AI.'
          : `The model is ${SETTINGS.model}.`}{' '}
        Try “Refund A1 and A2”, “Tell me a story” or “Are you busy?”, or <a href="/">start again</a>.
      </p>
      <div role="log">
        <div>
          {joinTokens(items.map(({ value }) => value)).map(({ role, text }, index) => (
            <p key={index} className={role}>
              {text}
            </p>
          ))}
        </div>
      </div>
      {order && (
        <fieldset>
          <p>
            Refund ${(order.cents / 100).toFixed(2)} for the {order.item} of order {order.id}?
          </p>
          <button onClick={answer(true)}>Approve</button>
          <button onClick={answer(false)}>Decline</button>
        </fieldset>
      )}
      <p role="status">{error?.message ?? describe(run)}</p>
      <form action={(form) => send('message', { text: form.get('text') })}>
        <input name="text" aria-label="Message" autoComplete="off" autoFocus required />
        <button disabled={!isUsersTurn}>Send</button>
      </form>
    </>
  );
}

function joinTokens(items: ChatItem[]): ChatItem[] {
  const messages: ChatItem[] = [];
  for (const item of items) {
    const last = messages.at(-1);
    if (item.role === 'assistant' && last?.role === 'assistant') last.text += item.text;
    else messages.push({ ...item });
  }
  return messages;
}

function describe(run?: Run): string | undefined {
  const { lastError, nextAttemptAt } = run?.steps?.[0] ?? {};
  if (lastError && nextAttemptAt)
    return `${lastError.message} Trying again at ${new Date(nextAttemptAt).toLocaleTimeString()}.`;
  return run?.finishedAt ? 'This conversation has ended.' : run?.problem?.message;
}

// The URL holds the run's id, so a reload shows the same conversation.
const root = createRoot(document.querySelector('main')!);
try {
  const run = await (location.hash ? client.get(location.hash.slice(1)) : client.start('chat', {}));
  history.replaceState(null, '', `#${run.id}`);
  root.render(<Chat {...run} />);
} catch (error) {
  root.render(
    <p role="alert">
      {(error as Error).message} <a href="/">Start again</a>.
    </p>,
  );
}
