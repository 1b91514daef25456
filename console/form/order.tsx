import type { JSX } from 'preact';
import { useId } from 'preact/hooks';
import { type Order, orderOf } from '../../contract/order.js';
import { useOperatorRoutes } from '../run/operator.js';
import { TIME_ZONE, timeInForm } from './time.js';

const PRIORITIES = ['1, first', '2', '3', '4', '5, last'];

/** The fields of a start form that say when the run begins. Only an operator may set a priority. */
export function OrderFields(): JSX.Element {
  const id = useId();
  const isOperator = useOperatorRoutes()?.resume;
  return (
    <>
      <div class="field">
        <label for={`${id}-time`}>
          Begin at <small>optional, in {TIME_ZONE}</small>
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
  const priority = form.querySelector<HTMLSelectElement>('[name=priority]');
  return orderOf({
    startAt: timeInForm(form, 'startAt', 'The time to begin at'),
    priority: priority?.value ? Number(priority.value) : undefined,
  });
}
