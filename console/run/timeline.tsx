import type { JSX } from 'preact';
import { useEffect, useMemo, useRef } from 'preact/hooks';
import type { Run } from '../../contract/run.js';
import { isInspectable, type Timeline, type TimelineEntry } from '../../contract/http/timeline.js';
import { shortVersion } from '../../contract/temporal/code-marker.js';
import { count, dateTime, span, until } from '../format.js';
import { useNow } from '../live.js';
import { Card } from '../parts/card.js';
import { Icon } from '../parts/icon.js';
import { percentOf } from '../parts/status.js';
import { href } from '../route.js';
import { ListNearScreen } from './near-screen.js';
import { type OpenedStep, useOpenedStep } from './opened-step.js';
import { StepPanel } from './step-details.js';

const SECONDS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21_600, 43_200];
const DAYS = [1, 2, 7, 14, 30, 90, 365, 3650, 36_500];
/** The distances between the axis's marks that read as round times. */
const TICKS_MS = [5, 10, 20, 50, 100, 200, 500, ...SECONDS.map((s) => s * 1000), ...DAYS.map((d) => d * 86_400_000)];
const MAX_TICKS = 5;
/** A timeline of up to `allUpTo` entries is in the page as a whole, where the browser's search finds them. */
const ROWS = { perList: 50, allUpTo: 300 };

const WAITS = {
  signal: 'Wait for',
  callback: 'Wait for a callback',
  sleep: 'Sleep',
  resume: 'Paused at',
  turn: 'Wait for its turn',
};
const STAYED = {
  incompatible:
    "The run's history does not fit the deployed code, so it continues on the operation code that it was on.",
  contract: "The run's contract says to stay on its first operation code.",
};

export function TimelineCard({ run, timeline }: { run: Run; timeline: Timeline }): JSX.Element {
  const { entries, hasMore, generation, resumed } = timeline;
  const opened = useOpenedStep(run, timeline);
  const clockMs = useNow(run.finishedAt ? undefined : entries.length > 50 ? 1000 : 250);
  const { lists, firstMs, lastMs } = useMemo(() => layOut(entries), [entries]);
  // A run may have continued for months, so the axis covers only the generation that is shown.
  const startMs = generation ? Math.min(clockMs, firstMs) : Date.parse(run.createdAt);
  // The browser's clock may be behind the server's.
  const latestMs = Math.max(startMs + 1, lastMs);
  const nowMs = Math.max(latestMs, run.finishedAt ? Date.parse(run.finishedAt) : clockMs);
  const totalMs = nowMs - startMs;
  const tickMs = TICKS_MS.find((each) => totalMs / each <= MAX_TICKS) ?? totalMs;
  const ticks = Array.from({ length: Math.ceil(totalMs / tickMs) }, (_, index) => index * tickMs);
  const place = (time?: string): number => Math.max(0, (((time ? Date.parse(time) : nowMs) - startMs) / totalMs) * 100);
  const note = [
    generation && `Generation ${count(generation)}; earlier ones are not shown`,
    resumed && 'Steps that finished before the resume are in the earlier run',
    hasMore ? 'Loading more…' : entries.length > ROWS.perList && `${count(entries.length)} entries`,
  ]
    .filter(Boolean)
    .join(' · ');
  return (
    <Card title="Timeline" aside={<span>{note}</span>}>
      {entries.length === 0 ? (
        <p class="quiet">{run.finishedAt ? 'The run called no step.' : 'No step has begun yet.'}</p>
      ) : (
        <div class="timeline" style={{ '--tick': `${(tickMs / totalMs) * 100}%` }}>
          <div class="axis" aria-hidden="true">
            <div class="track">
              {ticks.map((atMs) => (
                <span style={{ left: `${(atMs / totalMs) * 100}%` }}>{atMs ? span(atMs) : '0'}</span>
              ))}
            </div>
          </div>
          {lists.map((list, index) => (
            <ListNearScreen
              key={list[0]?.id}
              rows={list.length}
              isPinned={
                index === 0 || (!hasMore && entries.length <= ROWS.allUpTo) || list.some(({ id }) => id === opened.id)
              }
              render={() =>
                list.map((entry) => (
                  <Row key={entry.id} runId={run.id} entry={entry} opened={opened} place={place} nowMs={nowMs} />
                ))
              }
            />
          ))}
        </div>
      )}
    </Card>
  );
}

function layOut(entries: TimelineEntry[]): { lists: TimelineEntry[][]; firstMs: number; lastMs: number } {
  const lists: TimelineEntry[][] = [];
  let [firstMs, lastMs] = [Infinity, 0];
  for (const [index, entry] of entries.entries()) {
    (lists[Math.floor(index / ROWS.perList)] ??= []).push(entry);
    firstMs = Math.min(firstMs, Date.parse(entry.startedAt));
    lastMs = Math.max(lastMs, Date.parse(entry.finishedAt ?? entry.startedAt));
  }
  return { lists, firstMs, lastMs };
}

interface RowProps {
  runId: string;
  entry: TimelineEntry;
  opened: OpenedStep;
  place(time?: string): number;
  nowMs: number;
}

function Row({ runId, entry, opened, place, nowMs }: RowProps): JSX.Element {
  const { kind, status, startedAt, finishedAt, lastAttemptAt, error, lastError, nextAttemptAt, waitsFor } = entry;
  const name = nameOf(entry);
  const bar = (type: string, from: string, to?: string): JSX.Element => (
    <i class={type} style={{ left: `${place(from)}%`, width: `${Math.max(0, place(to) - place(from))}%` }} />
  );
  const isSignal = kind === 'signal';
  const tookMs = (finishedAt ? Date.parse(finishedAt) : nowMs) - Date.parse(startedAt);
  const canOpen = isInspectable(entry);
  const isOpen = canOpen && entry.id === opened.id;
  const button = useRef<HTMLButtonElement>(null);
  useEffect(() => {
    if (!isOpen || !opened.isLinked) return;
    button.current?.focus({ preventScroll: true });
    button.current?.closest('li')?.scrollIntoView();
  }, [isOpen, opened.isLinked]);
  function onClick({ target }: Event): void {
    const isPlain = (selector: string): boolean => !(target as Element).closest(selector);
    // A drag that selects text ends with a click too.
    if (canOpen && isPlain('a, .step') && !(isPlain('button') && getSelection()?.toString())) opened.toggle(entry.id);
  }
  function onKeyDown({ key }: KeyboardEvent): void {
    if (key !== 'Escape' || !isOpen) return;
    opened.toggle(entry.id);
    button.current?.focus();
  }
  return (
    <li class={`${isSignal ? 'signal' : status}${canOpen ? ' opens' : ''}`} onClick={onClick} onKeyDown={onKeyDown}>
      <div class="entry" title={`${name}: ${isSignal ? 'received' : status}, ${dateTime(startedAt)}`}>
        <Icon name={isSignal || kind === 'deploy' ? kind : waitsFor ? 'waiting' : status} />
        {entry.runId ? <a href={href.run(entry.runId)}>{name}</a> : !canOpen && <b>{name}</b>}
        {canOpen && (
          <button ref={button} aria-expanded={isOpen} aria-label={entry.runId && `Details of ${name}`}>
            {!entry.runId && <b>{name}</b>}
          </button>
        )}
        <span class="unseen">{isSignal ? 'received' : status}</span>
        {tagsOf(entry).map((tag) => (
          <small>{tag}</small>
        ))}
      </div>
      <div class="track" aria-hidden="true">
        {lastAttemptAt && bar(lastError ? 'earlier tried' : 'earlier', startedAt, lastAttemptAt)}
        {bar(`bar ${kind}-bar`, lastAttemptAt ?? startedAt, finishedAt)}
      </div>
      <span class="took">{tookMs > 0 && span(tookMs)}</span>
      {entry.stayed && <p class="entry-note">{STAYED[entry.stayed]}</p>}
      {lastError && (
        <p class="entry-note">
          <b>{finishedAt ? 'Attempt before the last' : 'Last error'}</b> {lastError.message}
          {nextAttemptAt && <b> Next attempt in {until(nextAttemptAt, nowMs)}</b>}
        </p>
      )}
      {error && (
        <p class="entry-note final">
          <b>{error.code}</b> {error.message}
        </p>
      )}
      {isOpen && <StepPanel runId={runId} entry={entry} />}
    </li>
  );
}

function nameOf({ kind, name, waitsFor, stayed }: TimelineEntry): string | undefined {
  if (kind === 'deploy') return stayed ? 'Stayed on earlier code' : 'Moved to the deployed code';
  return waitsFor ? `${WAITS[waitsFor]} ${name ?? ''}`.trim() : name;
}

function tagsOf(entry: TimelineEntry): string[] {
  const { kind, attempts = 1, attemptsAtMost, finishedAt, offset } = entry;
  const percent = percentOf(entry.progress);
  return [
    (kind === 'child' || kind === 'signal') && kind,
    kind === 'deploy' && shortVersion(entry.name ?? ''),
    entry.rollback && 'rollback',
    entry.local && 'local',
    entry.poll && 'poll',
    offset !== undefined && `from item ${count(offset)}`,
    attempts > 1 && (finishedAt ? `${attemptsAtMost ? 'up to ' : ''}${attempts} attempts` : `attempt ${attempts}`),
    percent !== undefined && `${percent}%`,
  ].filter((tag) => typeof tag === 'string');
}
