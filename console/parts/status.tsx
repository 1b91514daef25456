import type { JSX } from 'preact';
import type { Progress } from '../../contract/progress.js';
import type { Status } from '../../contract/run.js';
import { Icon } from './icon.js';

export function StatusBadge({ status }: { status: Status }): JSX.Element {
  return (
    <span class={`badge ${status}`}>
      <Icon name={status} />
      {status[0]!.toUpperCase() + status.slice(1)}
    </span>
  );
}

/** Rounded down, so that 100 means done. */
export function percentOf({ done, total }: Progress = {}): number | undefined {
  return done === undefined || !total ? undefined : Math.max(0, Math.min(100, Math.floor((done / total) * 100)));
}

export function Meter({ percent, status }: { percent: number; status: Status }): JSX.Element {
  return (
    <div class={`meter ${status}`} role="progressbar" aria-label="Progress" aria-valuenow={percent}>
      <div style={{ transform: `translateX(${percent - 100}%)` }} />
    </div>
  );
}
