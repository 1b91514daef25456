import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Run, Wait } from '../../contract/run.js';
import { endpoint, ROUTES } from '../../contract/http/routes.js';
import { postJson } from '../api.js';
import type { Schema } from '../form/fields.js';
import { SchemaForm } from '../form/form.js';
import { until } from '../format.js';
import { useNow } from '../live.js';
import { Icon } from '../parts/icon.js';

type ShownWait = Wait & { kind: Exclude<Wait['kind'], 'resume'> };

/** What the run waits for, with a form for each signal. A run keeps a signal that comes early, so the others have one too. */
export function Waits({ run, signals }: { run: Run; signals?: Record<string, Schema> }): JSX.Element {
  const nowMs = useNow(1000);
  // A paused step and a question each have a card of their own.
  const shown = run.waitingFor?.filter((wait): wait is ShownWait => wait.kind !== 'resume' && !wait.id);
  const waits = [...new Map(shown?.map((wait) => [`${wait.kind} ${wait.name}`, wait]))];
  const isAwaited = (name: string): boolean =>
    run.waitingFor?.some((wait) => wait.kind === 'signal' && wait.name === name) ?? false;
  const others = Object.keys(signals ?? {}).filter((name) => !isAwaited(name));
  const form = (name: string): JSX.Element => (
    <SignalForm key={`${name} ${!signals}`} runId={run.id} name={name} schema={signals?.[name]} />
  );
  return (
    <>
      {waits.map(([key, wait]) => (
        <section key={key} class="card wait waiting">
          <header>
            <h2>
              <Icon name="waiting" /> {titleOf(wait)}
            </h2>
            {wait.until && (
              <span>{`${wait.kind === 'sleep' ? 'Wakes' : 'Times out'} in ${until(wait.until, nowMs)}`}</span>
            )}
          </header>
          {wait.kind === 'signal' && wait.name && form(wait.name)}
        </section>
      ))}
      {others.map((name) => (
        <details key={name} class="card">
          <summary>Send the signal “{name}”</summary>
          {form(name)}
        </details>
      ))}
    </>
  );
}

function titleOf({ kind, name }: ShownWait): string {
  return {
    signal: `Waiting for the signal “${name}”`,
    callback: 'Waiting for a callback',
    poll: `Polling ${name}`,
    rate_limit: `Waiting for the rate limit of ${name}`,
    sleep: 'Sleeping',
  }[kind];
}

function SignalForm({ runId, name, schema }: { runId: string; name: string; schema?: Schema }): JSX.Element {
  const [sent, setSent] = useState(0);
  async function send(json?: string): Promise<void> {
    await postJson(endpoint(ROUTES.signal, runId, name), json);
    setSent(sent + 1);
  }
  return (
    <>
      <SchemaForm schema={schema} label={`Send ${name}`} send={send} />
      <p class="sent succeeded" aria-live="polite">
        {sent > 0 && (sent > 1 ? `Sent ${sent} times.` : 'Sent.')}
      </p>
    </>
  );
}
