/** Formats a timeline and a step for people. The text may hold anything that a user wrote, so print it with `printLines`. */
import type { TimelineEntry } from '../../contract/http/timeline.js';
import type { InspectedError, InspectedValue, LogLine, StepDetails } from '../../contract/inspection.js';
import { columns, roughly } from './format.js';

const LABEL_WIDTH = 12;

function span(ms: number): string {
  return ms < 1000 ? `${Math.max(0, Math.round(ms))} ms` : roughly(ms);
}

export function timelineLines(entries: TimelineEntry[], nowMs: number): string[] {
  const startMs = entries.reduce((least, { startedAt }) => Math.min(least, Date.parse(startedAt)), Infinity);
  const rows = entries.map((entry) => {
    const { id, kind, name, waitsFor, status, startedAt, finishedAt, error, lastError } = entry;
    const isInstant = kind === 'signal' || kind === 'deploy';
    const shown = error ?? lastError;
    return [
      id,
      kind,
      [waitsFor, name].filter(Boolean).join(' '),
      isInstant ? '' : status,
      `+${span(Date.parse(startedAt) - startMs)}`,
      isInstant ? '' : span((finishedAt ? Date.parse(finishedAt) : nowMs) - Date.parse(startedAt)),
      [...tagsOf(entry), shown && `${error ? '' : 'after: '}${shown.message} (${shown.code})`]
        .filter(Boolean)
        .join(', '),
    ];
  });
  return columns([['ID', 'KIND', 'NAME', 'STATUS', 'BEGAN', 'TOOK', ''], ...rows]);
}

function tagsOf(entry: TimelineEntry): string[] {
  const { attempts = 1, attemptsAtMost, offset, runId, stayed } = entry;
  return [
    ...(['rollback', 'local', 'poll'] as const).filter((tag) => entry[tag]),
    stayed && 'stayed on earlier code',
    offset !== undefined && `from item ${offset}`,
    attempts > 1 && `${attemptsAtMost ? 'up to ' : ''}${attempts} attempts`,
    runId,
  ].filter((tag) => typeof tag === 'string');
}

export function detailLines(details: StepDetails): string[] {
  const { id, kind, name, status, waitedMs, durationMs, lastError, logs, logsNote, attempts = 1 } = details;
  const noLogs = logs.length === 0 && !logsNote && kind === 'step';
  const sections: [label: string, lines: (string | false | undefined)[]][] = [
    [kind, [[`${name} (${id})`, ...tagsOf(details)].join(', ')]],
    ['status', [status]],
    ['called', [details.startedAt]],
    [
      'waited',
      [waitedMs !== undefined && span(waitedMs) + (attempts > 1 || details.poll ? ', with its earlier attempts' : '')],
    ],
    ['took', [durationMs !== undefined && span(durationMs)]],
    ['next try', [details.nextAttemptAt]],
    ['argument', valueLines(details.argument)],
    ['result', valueLines(details.result)],
    ['error', errorLines(details.error)],
    ['last error', errorLines(lastError)],
    [
      'log',
      [
        ...logs.flatMap(logLines),
        logsNote,
        noLogs && 'No lines are kept. It logged none, or its worker lacks keepLogs.',
      ],
    ],
  ];
  // Every line of a user's text is indented, so that it cannot pass for a label.
  return sections.flatMap(([label, texts]) =>
    texts
      .flatMap((text) => (text ? text.split('\n') : []))
      .map((line, index) => ((index === 0 ? label : '').padEnd(LABEL_WIDTH) + line).trimEnd()),
  );
}

function valueLines(value?: InspectedValue): (string | undefined)[] {
  return [value?.omitted === 'large' ? `${value.bytes} bytes. To load it, add: --full` : (value?.text ?? value?.note)];
}

function errorLines(error?: InspectedError): (string | undefined)[] {
  if (!error) return [];
  const { message, code, fix, issues = [], stack, causes = [] } = error;
  return [
    `${message} (${code})`,
    fix && `Fix: ${fix}`,
    ...issues.map((issue) => `${issue.path}: ${issue.message}`),
    stack,
    ...causes.map((cause) => `Caused by: ${cause}`),
  ];
}

function logLines({ time, level, attempt, message, fields = {} }: LogLine): string {
  const pairs = Object.entries(fields).map(([name, text]) => ` ${name}=${text}`);
  return `${time.slice(11, 23)} ${level.padEnd(5)} #${attempt} ${message}${pairs.join('')}`.replaceAll('\n', '\n  ');
}
