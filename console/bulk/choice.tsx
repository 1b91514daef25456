import type { JSX } from 'preact';
import { useEffect, useMemo, useState } from 'preact/hooks';
import { BULK_STATUSES, type BulkAction, type BulkPlan, planBulk } from '../../client/remote/bulk-plan.js';
import { BULK_WORDS, bulkNotes, bulkQuestion } from '../../client/remote/bulk-text.js';
import { client } from '../api.js';
import { asRunFilter, type Filters } from '../find/filter.js';
import { count } from '../format.js';
import { useAction } from '../live.js';
import { focus, ignoreSecondClick } from '../parts/events.js';
import { ErrorNotice } from '../parts/notice.js';
import type { OperatorRoutes } from '../run/operator.js';
import type { Bulk } from './job.js';

const LABELS: Record<BulkAction, string> = {
  retry: 'Retry all',
  resumeFailed: 'Resume all from failure',
  resume: 'Resume all paused',
  cancel: 'Cancel all',
};

/** The actions that fit the filter's status, and that the server has. */
export function actionsFor({ status }: Filters, operator: OperatorRoutes): BulkAction[] {
  return (Object.keys(LABELS) as BulkAction[])
    .filter((action) => !status || BULK_STATUSES[action].some((each) => each === status))
    .filter((action) => operator?.resume || !action.startsWith('resume'));
}

interface BulkChoiceProps {
  filter: Filters;
  actions: BulkAction[];
  onStart: Bulk['start'];
  onClose(): void;
}

/** Offers the actions, counts the runs for the one that is chosen, and asks for confirmation. */
export function BulkChoice({ filter, actions, onStart, onClose }: BulkChoiceProps): JSX.Element {
  const [plan, setPlan] = useState<BulkPlan>();
  const [read, setRead] = useState(0);
  const planning = useAction();
  const closing = useMemo(() => new AbortController(), []);
  useEffect(() => () => closing.abort(), []);
  const choose = (action: BulkAction): void =>
    planning.run(async () => {
      setRead(0);
      setPlan(await planBulk(await client, action, asRunFilter(filter), { signal: closing.signal, onRead: setRead }));
    });
  return (
    <section class="card" aria-label="Act on all" onKeyDown={({ key }) => key === 'Escape' && onClose()}>
      {plan ? (
        <Confirm plan={plan} onStart={onStart} onClose={onClose} />
      ) : (
        <div class="confirm">
          <p role="status">
            {planning.busy
              ? `Reading runs: ${count(read)}`
              : 'Choose what to do with the runs that match the filters. You see their number before anything changes.'}
          </p>
          {actions.map((action) => (
            <button aria-disabled={planning.busy} onClick={() => choose(action)}>
              {LABELS[action]}
            </button>
          ))}
          {planning.error && <ErrorNotice error={planning.error} />}
        </div>
      )}
    </section>
  );
}

function Confirm({
  plan,
  onStart,
  onClose,
}: { plan: BulkPlan } & Pick<BulkChoiceProps, 'onStart' | 'onClose'>): JSX.Element {
  const { action, runs } = plan;
  function submit(event: Event): void {
    event.preventDefault();
    onClose();
    onStart(plan, (new FormData(event.target as HTMLFormElement).get('reason') as string | null) ?? undefined);
  }
  return (
    <form class="confirm" onSubmit={submit}>
      <p tabIndex={-1} ref={focus}>
        <b>{bulkQuestion(plan)}</b> {bulkNotes(plan).join(' ')}
      </p>
      {runs.length > 0 && (
        <>
          {action === 'cancel' && (
            <input name="reason" aria-label="Reason" placeholder="Reason (optional)" autocomplete="off" />
          )}
          <button class={action === 'cancel' ? 'danger' : 'primary'} onClick={ignoreSecondClick}>
            Yes, {BULK_WORDS[action].verb.toLowerCase()} {count(runs.length)}
          </button>
        </>
      )}
      <button type="button" onClick={onClose}>
        {runs.length > 0 ? 'Change nothing' : 'Close'}
      </button>
    </form>
  );
}
