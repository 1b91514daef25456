import { OutlastError } from 'outlast';

/** Another attempt would read the same bytes, so the run fails at once. */
export function badFile(message: string, fix: string): OutlastError {
  return new OutlastError('invalid_csv', message, { fix, retry: false });
}

/** Text from the file, as a message quotes it: short, and on one line. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 60).toWellFormed()}…` : text.replace(/[\r\n]+$/, ''));
}
