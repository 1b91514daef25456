import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { printable } from '../../common/text.js';
import { endpoint, ROUTES, withQuery } from '../../contract/http/routes.js';
import { MAX_WAITS_SHOWN } from '../../contract/limits.js';
import type { Question, Run } from '../../contract/run.js';
import { client, postJson } from '../api.js';
import type { Schema } from '../form/fields.js';
import { SchemaForm } from '../form/form.js';
import { count, until } from '../format.js';
import { every, useLive, useNow } from '../live.js';
import { Icon } from '../parts/icon.js';
import { ErrorNotice } from '../parts/notice.js';
import { JsonValue } from './value.js';

const LIST_EVERY_MS = 2000;
const PAGE_SIZE = 20;

/** Each open question, with its request beside the form that answers it. */
export function Questions({ run, signals }: { run: Run; signals?: Record<string, Schema> }): JSX.Element {
  const { waitingFor = [] } = run;
  const mayHaveMore = waitingFor.length >= MAX_WAITS_SHOWN;
  const { value: all, error } = useLive<Question[] | undefined>(
    async function* (signal) {
      if (mayHaveMore) yield* every(LIST_EVERY_MS, signal, async () => (await client).questions(run.id, { signal }));
      else yield undefined;
    },
    [mayHaveMore],
  );
  const questions = (mayHaveMore && all) || waitingFor.filter((wait): wait is Question => wait.id !== undefined);
  const [limit, setLimit] = useState(PAGE_SIZE);
  return (
    <>
      {/* With the id as its key, what was typed for one question can never be sent to the next. */}
      {questions.slice(0, limit).map((question) => (
        <QuestionCard key={question.id} runId={run.id} question={question} signals={signals} />
      ))}
      {questions.length > limit && (
        <p>
          <button onClick={() => setLimit(limit + PAGE_SIZE)}>
            Show more questions ({count(questions.length - limit)} left)
          </button>
        </p>
      )}
      {error && <ErrorNotice error={error} title="The run may have more questions" tone="waiting" />}
    </>
  );
}

/** A character that reverses the direction of text could make an amount read as another, so it shows as an escape. */
function requestText(request: unknown): string {
  return JSON.stringify(request, null, 2).replace(/[^\n]+/g, printable);
}

function QuestionCard(props: { runId: string; question: Question; signals?: Record<string, Schema> }): JSX.Element {
  const { runId, question, signals } = props;
  const { id, name, request } = question;
  const nowMs = useNow(question.until ? 1000 : undefined);
  const [answered, setAnswered] = useState(false);
  async function send(json?: string): Promise<void> {
    await postJson(withQuery(endpoint(ROUTES.signal, runId, name), { to: id }), json);
    setAnswered(true);
  }
  return (
    <section class="card wait waiting" aria-label={`Question ${id}`}>
      <header>
        <h2>
          <Icon name="waiting" /> Waiting for an answer to “{name}”
        </h2>
        <span>
          {question.until && `Times out in ${until(question.until, nowMs)} · `}
          <code>{id}</code>
        </span>
      </header>
      <div class="question">
        {request !== undefined && <JsonValue text={requestText(request)} />}
        <div>
          {!answered && <SchemaForm key={String(!signals)} schema={signals?.[name]} label="Answer" send={send} />}
          <p class="sent succeeded" aria-live="polite">
            {answered && 'Answered.'}
          </p>
        </div>
      </div>
    </section>
  );
}
