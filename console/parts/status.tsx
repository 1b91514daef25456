import type { JSX } from 'preact';
import { type Progress, shareOf } from '../../contract/progress.js';
import type { Status } from '../../contract/run.js';
import { capitalized } from '../format.js';
import { Icon } from './icon.js';

export function StatusBadge({ status }: { status: Status }): JSX.Element {
  return (
    <span class={`badge ${status}`}>
      <Icon name={status} />
      {capitalized(status)}
    </span>
  );
}

/** Rounded down, so that 100 means done. */
export function percentOf(progress?: Progress): number | undefined {
  const share = shareOf(progress);
  return share === undefined ? undefined : Math.floor(share * 100);
}

export function Meter({ percent, status }: { percent: number; status: Status }): JSX.Element {
  return (
    <div class={`meter ${status}`} role="progressbar" aria-label="Progress" aria-valuenow={percent}>
      <div style={{ transform: `translateX(${percent - 100}%)` }} />
    </div>
  );
}
