import type { JSX } from 'preact';
import { useId } from 'preact/hooks';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import { type Order, orderOf } from '../../contract/order.js';
import { useOperatorRoutes } from '../run/operator.js';

const PRIORITIES = ['1, first', '2', '3', '4', '5, last'];

/** The fields of a start form that say when the run begins. Only an operator may set a priority. */
export function OrderFields(): JSX.Element {
  const id = useId();
  const isOperator = useOperatorRoutes()?.resume;
  return (
    <>
      <div class="field">
        <label for={`${id}-time`}>
          Begin at <small>optional, in {Intl.DateTimeFormat().resolvedOptions().timeZone}</small>
        </label>
        <input id={`${id}-time`} name="startAt" type="datetime-local" />
      </div>
      {isOperator && (
        <div class="field">
          <label for={`${id}-priority`}>
            Priority <small>optional</small>
          </label>
          <select id={`${id}-priority`} name="priority">
            <option value="">The operation's own</option>
            {PRIORITIES.map((label, index) => (
              <option value={index + 1}>{label}</option>
            ))}
          </select>
        </div>
      )}
    </>
  );
}

export function orderInForm(form: HTMLFormElement): Order {
  const [time, priority] = ['startAt', 'priority'].map((name) =>
    form.querySelector<HTMLInputElement>(`[name=${name}]`),
  );
  // A time that is partly filled in has the same value as an empty one.
  if (time?.validity.badInput) {
    throw new OutlastError('invalid_request', 'The time to begin at is incomplete.', {
      fix: 'Fill in both the date and the time, or clear them.',
    });
  }
  return orderOf({
    startAt: time?.value ? new Date(time.value) : undefined,
    priority: priority?.value ? Number(priority.value) : undefined,
  });
}
