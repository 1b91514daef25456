/** Which entry of a timeline is open. It is in the URL, as `?step=17`, or as `?step=failed` for the step that failed. */
import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { failedEntryIn, type Timeline, type TimelineEntry } from '../../contract/http/timeline.js';
import { isPaused, type Run } from '../../contract/run.js';
import { Icon } from '../parts/icon.js';
import { href } from '../route.js';

const FAILED = 'failed';

export interface OpenedStep {
  id?: string;
  /** A link has opened it, so it may be out of sight. */
  isLinked: boolean;
  toggle(id: string): void;
}

const stepInUrl = (): string | undefined => new URLSearchParams(location.hash.split('?')[1]).get('step') ?? undefined;
const hrefOf = (runId: string, step?: string): string => href.run(runId) + (step ? `?step=${step}` : '');

export function useOpenedStep(run: Run, timeline: Timeline): OpenedStep {
  const [opened, setOpened] = useState({ id: stepInUrl(), isLinked: true });
  useEffect(() => {
    const update = (): void => setOpened({ id: stepInUrl(), isLinked: true });
    addEventListener('hashchange', update);
    return () => removeEventListener('hashchange', update);
  }, []);

  function open(id: string | undefined, isLinked: boolean): void {
    history.replaceState(history.state, '', hrefOf(run.id, id));
    setOpened({ id, isLinked });
  }
  const failed = opened.id === FAILED && !timeline.hasMore ? failedEntryIn(timeline.entries, errorOf(run)) : undefined;
  useEffect(() => {
    // The step that made a child fail is in the child's own timeline.
    if (failed?.runId) location.replace(hrefOf(failed.runId, FAILED));
    else if (failed) open(failed.id, true);
  }, [failed?.id]);
  return { ...opened, toggle: (id) => open(id === opened.id ? undefined : id, false) };
}

/** Leads from a failed or paused run to the step that failed, in whichever descendant that is. */
export function FailedStepLink({ run, timeline }: { run: Run; timeline?: Timeline }): JSX.Element | null {
  const error = errorOf(run);
  if (!error || !timeline || timeline.hasMore) return null;
  const pausedIn = run.steps?.find(({ paused }) => paused)?.runId;
  const entry: Partial<TimelineEntry> | undefined = pausedIn
    ? { error, runId: pausedIn }
    : failedEntryIn(timeline.entries, error);
  if (!entry) return null;
  // The operation may have caught the step's error, and failed for another reason.
  const isTheCause = entry.error?.message === error.message;
  return (
    <a class="button failed-step" href={hrefOf(entry.runId ?? run.id, FAILED)}>
      <Icon name="failed" /> {isTheCause ? 'Show the step that failed' : 'Show the last step that failed'}
    </a>
  );
}

function errorOf(run: Run): Run['error'] {
  if (isPaused(run)) return run.steps?.find(({ paused }) => paused)?.lastError;
  return run.status === 'failed' ? run.error : undefined;
}
