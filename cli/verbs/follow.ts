import { shareOf } from '../../contract/progress.js';
import { isFinished, isPaused, type Run } from '../../contract/run.js';
import { printable } from '../../common/text.js';
import { stopSignal } from '../stop-signal.js';
import { EXIT, printJson, printLines } from '../terminal.js';
import { delaysOf, errorLinesOf, progressText, tookOf } from './format.js';
import type { Session } from './session.js';
import { printStream, StreamText } from './stream.js';

/** In a pipe, progress is printed at every 10%, and otherwise at this interval. */
const PLAIN_LINE_MS = 5000;

export function exitCodeOf({ status }: Run): number {
  return status === 'failed' ? EXIT.failed : status === 'canceled' ? EXIT.canceled : 0;
}

/** What to print: the result alone, progress and then the result, or the output stream in place of both. */
export type Following = 'result' | 'progress' | 'stream';

/** Follows a run to its end, and sets the exit code from its status. */
export async function follow({ client, json, command }: Session, id: string, what: Following): Promise<void> {
  const { signal } = stopSignal();
  const text = what === 'stream' && !json ? new StreamText() : undefined;
  const textView = what === 'result' ? quietView : process.stderr.isTTY ? liveView : plainView;
  const fresh = newDelays(command);
  const view = text ? delaysView(fresh, text) : !json ? textView(fresh) : what === 'progress' ? jsonView() : undefined;
  let last: Run | undefined;
  const watch = async (): Promise<void> => {
    for await (last of client.watch(id, { signal })) view?.show(last);
  };
  try {
    await Promise.all([watch(), what === 'stream' && printStream(client.stream(id, { signal }), text)]);
    view?.end();
    if (!last) return;
    process.exitCode = exitCodeOf(last);
    if (json && what === 'progress') return;
    if (json && last.error) return printJson(process.stderr, { error: last.error, runId: id });

    const ending = what !== 'result' && !json ? [`${last.status} after ${tookOf(last)}`] : [];
    const notes = [...ending, ...errorLinesOf(last).map(([label, text]) => `${label}: ${text}`)];
    if (notes.length > 0) printLines(process.stderr, notes);
    if (last.error || what === 'stream') return;
    const result = 'result' in last ? last.result : await client.result(id, { signal });
    printJson(process.stdout, result ?? null, !json && process.stdout.isTTY);
  } catch (error) {
    view?.end();
    if (!signal.aborted) throw error;
    process.exitCode = EXIT.interrupted;
    printLines(process.stderr, [
      'The run goes on.',
      `  To watch it:  ${command('watch', id, ...(what === 'stream' ? ['--stream'] : []))}`,
      `  To stop it:   ${command('cancel', id)}`,
    ]);
  }
}

interface View {
  show(run: Run): void;
  end(): void;
}

function jsonView(): View {
  return { show: (run) => printJson(process.stdout, run), end: () => {} };
}

/** Lists the reasons for a delay that are new since its previous call. */
type NewDelays = (run: Run) => string[];

function newDelays(command: Session['command']): NewDelays {
  let before: string[] = [];
  return (run) => {
    const hint = isPaused(run) ? [`To resume it: ${command('resume', run.id)}`] : [];
    const [now, known] = [[...delaysOf(run, command), ...hint], before];
    before = now;
    return now.filter((line) => !known.includes(line));
  };
}

/** Shows only a pause, because the wait does not end until somebody resumes the run. */
function quietView(fresh: NewDelays): View {
  return {
    show(run) {
      const notes = fresh(run);
      if (isPaused(run) && notes.length > 0) printLines(process.stderr, notes);
    },
    end: () => {},
  };
}

/** Shows no progress, which would break into the lines of the output stream. */
function delaysView(fresh: NewDelays, text: StreamText): View {
  return {
    show(run) {
      const notes = fresh(run);
      if (notes.length === 0) return;
      if (process.stdout.isTTY) process.stdout.write(text.endLine());
      // A pipe's text must stay as it was emitted, but `tee` may show it on the same screen.
      printLines(process.stderr, text.isInLine ? ['', ...notes] : notes);
    },
    end: () => {},
  };
}

function liveView(fresh: NewDelays): View {
  const clear = (): void => void process.stderr.write('\r\x1b[K');
  return {
    show(run) {
      clear();
      const notes = fresh(run);
      if (notes.length > 0) printLines(process.stderr, notes);
      const line = printable(`${run.status}  ${run.progress ? progressText(run.progress, true) : ''}`);
      // With wrapping off, a line that is too long is cut, and the next one can still take its place.
      process.stderr.write(`\x1b[?7l${line}\x1b[?7h`);
    },
    end: clear,
  };
}

function plainView(fresh: NewDelays): View {
  let printed = { line: '', stage: '', atMs: 0 };
  return {
    show(run) {
      if (isFinished(run)) return;
      const line = `${run.status}  ${run.progress ? progressText(run.progress) : ''}`.trimEnd();
      const stage = `${run.status} ${run.progress && Math.floor((shareOf(run.progress) ?? 0) * 10)}`;
      const due = stage !== printed.stage || (line !== printed.line && Date.now() - printed.atMs > PLAIN_LINE_MS);
      if (due) printed = { line, stage, atMs: Date.now() };
      const lines = [...(due ? [line] : []), ...fresh(run)];
      if (lines.length > 0) printLines(process.stderr, lines);
    },
    end: () => {},
  };
}
