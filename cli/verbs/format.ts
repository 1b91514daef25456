/** Formats runs for people. The text may hold anything that a user wrote, so print it with `printLines`. */
import type { RunError } from '../../contract/errors/outlast-error.js';
import { MAX_WAITS_SHOWN } from '../../contract/limits.js';
import { type Progress, shareOf } from '../../contract/progress.js';
import { beganMsOf, isDelayed, isPaused, type Run, type StepStatus, type Wait } from '../../contract/run.js';
import type { Session } from './session.js';

const BAR_CELLS = 24;

export function roughly(durationMs: number): string {
  const seconds = Math.max(0, durationMs / 1000);
  if (seconds < 90) return `${seconds < 10 ? seconds.toFixed(1) : Math.round(seconds)} s`;
  if (seconds < 5400) return `${Math.round(seconds / 60)} min`;
  return seconds < 172_800 ? `${Math.round(seconds / 3600)} h` : `${Math.round(seconds / 86_400)} days`;
}

export function progressText(progress: Progress, withBar = false): string {
  const { done, message, remainingMs } = progress;
  const share = shareOf(progress);
  const bar = withBar && share !== undefined && '█'.repeat(Math.floor(share * BAR_CELLS)).padEnd(BAR_CELLS, '░');
  const amount = share === undefined ? done?.toLocaleString('en') : `${Math.floor(share * 100)}%`;
  const left = remainingMs !== undefined && `${roughly(remainingMs)} left`;
  return [bar, amount, left, message].filter(Boolean).join('  ');
}

/** Returns the lines that say what delays an unfinished run. */
export function delaysOf(run: Run, command: Session['command']): string[] {
  const { id, queuePosition, waitingFor = [], steps = [], problem } = run;
  const mayAskMore = waitingFor.length >= MAX_WAITS_SHOWN && waitingFor.some((wait) => wait.id);
  return [
    ...(isDelayed(run, Date.now()) ? [`begins at ${run.startAt?.replace(/\.\d+/, '')}`] : []),
    ...(queuePosition ? [`number ${queuePosition} in its queue`] : []),
    ...waitingFor.flatMap((wait) => (wait.id ? questionLines(id, wait, command) : waitText(wait))),
    ...(mayAskMore ? [`To list all its questions: ${command('questions', id)}`] : []),
    ...new Set(steps.flatMap(failureText)),
    ...(problem ? [`${problem.message} ${problem.fix ?? ''}`.trim()] : []),
  ];
}

function failureText({ name, attempt, lastError, paused, runId }: StepStatus): string[] {
  if (!lastError) return [];
  if (!paused) return [`${name}, attempt ${attempt}, after: ${lastError.message}`];
  return [`${name}${runId ? ` of ${runId}` : ''} is paused, after attempt ${attempt}: ${lastError.message}`];
}

export function questionLines(runId: string, question: Wait, command: Session['command']): string[] {
  const { id = '', name = '', request, until } = question;
  return [
    `asks ${name} (${id})${untilText(until)}${request === undefined ? '' : `: ${JSON.stringify(request)}`}`,
    `  To answer it: ${command('signal', runId, name, '--to', id)} '<json>'`,
  ];
}

function untilText(until?: string): string {
  return until ? ` until ${until.replace(/\.\d+/, '')}` : '';
}

function waitText({ kind, name, until }: Wait): string[] {
  // The line of the paused step says more.
  if (kind === 'resume') return [];
  const what = {
    signal: `waits for the signal ${name}`,
    callback: 'waits for a callback',
    poll: `polls ${name}`,
    rate_limit: `waits for the rate limit of ${name}`,
    sleep: 'sleeps',
  };
  return [what[kind] + untilText(until)];
}

/** Returns the run's error and the errors of its rollback, each with a label. */
export function errorLinesOf({ error, rollbackErrors = [] }: Run): [label: string, text: string][] {
  const lines = (label: string, { code, message, fix }: RunError): [string, string][] => [
    [label, `${message} (${code})`],
    ...(fix ? [['fix', fix] as [string, string]] : []),
  ];
  return [...(error ? lines('error', error) : []), ...rollbackErrors.flatMap((each) => lines('rollback', each))];
}

export function tookOf(run: Run): string | undefined {
  return run.finishedAt && roughly(Date.parse(run.finishedAt) - beganMsOf(run));
}

export function runLines(run: Run, command: Session['command']): string[] {
  const rows: [string, string | undefined][] = [
    ['id', run.id],
    ['operation', run.operation],
    ['status', run.status],
    ['tags', run.tags?.join(', ')],
    ['created', run.createdAt],
    ['due', isDelayed(run, Date.now()) ? undefined : run.startAt],
    ['priority', run.priority?.toString()],
    ['took', tookOf(run)],
    ['progress', run.progress && progressText(run.progress)],
    ['steps', run.steps && [...new Set(run.steps.map(({ name }) => name))].join(', ')],
    ...delaysOf(run, command).map((text): [string, string] => ['', text]),
    ['to resume', isPaused(run) ? command('resume', run.id) : undefined],
    ['result', JSON.stringify(run.result)],
    ...errorLinesOf(run),
    ['history', run.links?.history],
  ];
  return columns(rows.flatMap(([label, text]) => (text ? [[label, text]] : [])));
}

export function listLines(runs: Run[], nowMs: number): string[] {
  const rows = runs.map((run) => [
    run.id,
    run.status,
    `${roughly(nowMs - Date.parse(run.createdAt))} ago`,
    noteOf(run, nowMs),
  ]);
  return columns([['ID', 'STATUS', 'STARTED', ''], ...rows]);
}

function noteOf(run: Run, nowMs: number): string {
  if (isPaused(run)) return 'paused';
  if (isDelayed(run, nowMs)) return `begins in ${roughly(beganMsOf(run) - nowMs)}`;
  return run.error?.code ?? tookOf(run) ?? (run.progress ? progressText(run.progress) : '');
}

export function columns(rows: string[][]): string[] {
  const widthOf = (column: number): number => Math.max(...rows.map((row) => row[column]?.length ?? 0));
  const widths = rows[0]?.map((_, column) => widthOf(column)) ?? [];
  return rows.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widths[column] ?? 0))
      .join('  ')
      .trimEnd(),
  );
}
