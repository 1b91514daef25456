import { OutlastError } from '../../contract/errors/outlast-error.js';

export const TIME_ZONE = Intl.DateTimeFormat().resolvedOptions().timeZone;

/** Reads the `datetime-local` field of this name. `what` names it in an error. */
export function timeInForm(form: HTMLFormElement, name: string, what: string): Date | undefined {
  const field = form.querySelector<HTMLInputElement>(`[name=${name}]`);
  // A time that is partly filled in has the same value as an empty one.
  if (field?.validity.badInput) {
    throw new OutlastError('invalid_request', `${what} is incomplete.`, {
      fix: 'Fill in both the date and the time, or clear them.',
    });
  }
  return field?.value ? new Date(field.value) : undefined;
}

/** The value with which a `datetime-local` field shows this time, to the minute. */
export function asFieldValue(time = ''): string {
  const date = new Date(time);
  if (Number.isNaN(date.getTime())) return '';
  return new Date(date.getTime() - date.getTimezoneOffset() * 60_000).toISOString().slice(0, 16);
}
