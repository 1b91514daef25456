/** Formats the overview and the schedules for people. Print the lines with `printLines`. */
import type { Attention, OperationCounts, Overview, QueueInfo, ScheduleInfo } from '../../contract/operating.js';
import { isPaused } from '../../contract/run.js';
import { columns, delaysOf, roughly } from './format.js';
import type { Session } from './session.js';

const toSeconds = (time: string): string => time.replace(/\.\d+/, '');

export function overviewLines(overview: Overview, command: Session['command']): string[] {
  const { measuredAt, operations, workers, queues, attention } = overview;
  const workerRows = workers?.map(({ identity, version = '', queues, lastSeenAt }) => [
    identity,
    version,
    queues.join(', '),
    `${roughly(Date.parse(measuredAt) - Date.parse(lastSeenAt))} ago`,
  ]);
  const sections = [
    countLines(operations),
    workerRows &&
      (workerRows.length > 0 ? columns([['WORKER', 'CODE', 'QUEUES', 'SEEN'], ...workerRows]) : ['No workers.']),
    queues && columns([['QUEUE', 'WORKERS', 'BACKLOG', 'OLDEST'], ...queues.map(queueRow)]),
    attentionLines(attention, command),
  ];
  return [`As of ${toSeconds(measuredAt)}. Finished runs are those of the last 24 hours.`].concat(
    sections.flatMap((lines) => (lines ? ['', ...lines] : [])),
  );
}

function countLines(operations: OperationCounts[]): string[] {
  const rows = operations.map(({ operation, unfinished, succeeded, failed, canceled, partial }) => [
    operation,
    ...[unfinished, succeeded, failed, canceled].map((count) => `${count.toLocaleString('en')}${partial ? '+' : ''}`),
  ]);
  const note = operations.some(({ partial }) => partial)
    ? ['A + means at least so many. `outlast count` is exact.']
    : [];
  return [...columns([['OPERATION', 'UNFINISHED', 'SUCCEEDED', 'FAILED', 'CANCELED'], ...rows]), ...note];
}

function queueRow({ name, external, workers, backlog, oldestMs }: QueueInfo): string[] {
  const oldest = oldestMs === undefined ? '' : roughly(oldestMs);
  return [external ? `${name} (external)` : name, String(workers), backlog?.toLocaleString('en') ?? 'unknown', oldest];
}

function attentionLines({ runs, checked, partial }: Attention, command: Session['command']): string[] {
  const scope = partial ? `the ${checked} that were checked. Others were not checked` : `all ${checked} unfinished`;
  return [
    `Runs that are paused or have a problem: ${runs.length} of ${scope}.`,
    ...runs.flatMap((run) => [
      `${run.id}  ${run.problem?.code ?? 'paused'}`,
      ...delaysOf(run, command).map((line) => `  ${line}`),
      ...(isPaused(run) ? [`  To resume it: ${command('resume', run.id)}`] : []),
    ]),
  ];
}

export function scheduleLines(schedules: ScheduleInfo[]): string[] {
  const rows = schedules.map(({ operation, times, paused, note = '', next: [next], last: [last] }) => [
    operation,
    times,
    paused ? 'paused' : toSeconds(next ?? 'never'),
    last ? `${last.runId} ${last.status ?? ''}` : 'none',
    note,
  ]);
  return columns([['OPERATION', 'TIMES', 'NEXT', 'LAST RUN', ''], ...rows]);
}
