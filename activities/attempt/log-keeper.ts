import type { Info } from '@temporalio/activity';
import { settlesWithin } from '../../common/abort.js';
import { setRecent } from '../../common/set-recent.js';
import { messageOf } from '../../common/text.js';
import type { Log } from '../../contract/log.js';
import type { ValueStore } from '../../storage/saved.js';
import {
  LOG_FORMAT,
  LOG_LIMITS,
  type LoggedStep,
  logKey,
  markLogFull,
  takeStock,
  writeAttemptLog,
} from '../../storage/step-logs.js';
import { paceOf } from '../../storage/stream.js';
import { KeptLines, toLogLine } from './kept-lines.js';

/** An attempt's lines are written again after a tenth of its age, within these bounds. */
const REWRITE_MS = { least: 250, most: 10_000 };
/** A folder's writes take the threads that steps need for their own files. */
const WRITES_AT_ONCE = { folder: 2, s3: 16 };
/** While the storage is down or slow, the lines of any further attempts are dropped. */
const MAX_WAITING = 2000;
/** Other workers add files too, so a run's are counted again after this many. */
const RECOUNT_AFTER = 200;
const REMEMBERED_RUNS = 1000;
const WARN_EVERY_MS = 60_000;

/** Keeps what one attempt logs. */
export interface KeptLog {
  add(level: keyof Log, message: string, fields?: Record<string, unknown>): void;
  /** Stores the lines without further delay. Nothing waits for that. */
  end(): void;
}

interface LoggingAttempt {
  step: LoggedStep;
  temporalAttempt: number;
  kept: KeptLines;
  ended?: true;
  timer?: NodeJS.Timeout;
}

interface Stock {
  keys: Promise<Set<string>>;
  added: number;
  isMarkedFull?: true;
}

/** Stores a worker's `ctx.log` lines in the background. No step waits for it, or fails because of it. */
export class LogKeeper {
  private readonly waiting = new Set<LoggingAttempt>();
  private readonly writing = new Map<LoggingAttempt, Promise<void>>();
  private readonly stocks = new Map<string, Stock>();
  private warnedMs = 0;

  constructor(
    private readonly values: ValueStore,
    private readonly logger: Log,
  ) {}

  /** `number` is the attempt's number as the step sees it. */
  open(name: string, { workflowExecution, activityId, attempt: temporalAttempt }: Info, number: number): KeptLog {
    const step = { runId: workflowExecution?.workflowId ?? '', executionId: workflowExecution?.runId ?? '' };
    let attempt: LoggingAttempt | undefined;
    let firstMs = 0;
    return {
      add: (level, message, fields) => {
        const isFirst = !attempt;
        const current = (attempt ??= { step: { ...step, activityId, name }, temporalAttempt, kept: new KeptLines() });
        current.kept.add(toLogLine(level, number, message, fields));
        if (current.timer) return;
        firstMs ||= Date.now();
        // The first lines are written at once, because a step that kills its worker may log nothing else.
        const delayMs = Math.min(Math.max((Date.now() - firstMs) / 10, REWRITE_MS.least), REWRITE_MS.most);
        current.timer = setTimeout(() => this.queue(current), isFirst ? 0 : delayMs).unref();
      },
      end: () => void (attempt && this.queue(Object.assign(attempt, { ended: true }))),
    };
  }

  /** Resolves once the lines of all attempts that have ended are stored, or after the time limit. */
  async flush(limitMs: number): Promise<void> {
    const drain = async (): Promise<void> => {
      while (this.writing.size > 0) await Promise.all(this.writing.values());
    };
    await settlesWithin(drain(), limitMs);
  }

  private queue(attempt: LoggingAttempt): void {
    clearTimeout(attempt.timer);
    attempt.timer = undefined;
    if (this.waiting.size < MAX_WAITING || this.waiting.has(attempt)) this.waiting.add(attempt);
    else this.warn('The storage is not keeping up with them.');
    this.writeWaiting();
  }

  private writeWaiting(): void {
    const limit = paceOf(this.values).isBilled ? WRITES_AT_ONCE.s3 : WRITES_AT_ONCE.folder;
    for (const attempt of this.waiting) {
      if (this.writing.size >= limit) return;
      if (this.writing.has(attempt)) continue;
      this.waiting.delete(attempt);
      const written = this.write(attempt)
        .catch((error: unknown) => this.warn(messageOf(error)))
        .finally(() => {
          this.writing.delete(attempt);
          this.writeWaiting();
        });
      this.writing.set(attempt, written);
    }
  }

  private async write(attempt: LoggingAttempt): Promise<void> {
    if (!(await this.hasRoomFor(attempt))) return;
    const { step, temporalAttempt, kept, ended } = attempt;
    const { lines, dropped } = kept;
    await writeAttemptLog(this.values, step, { v: LOG_FORMAT, temporalAttempt, lines, dropped, ended });
  }

  private async hasRoomFor({ step, temporalAttempt, kept }: LoggingAttempt): Promise<boolean> {
    const stock = this.stockOf(step);
    const keys = await stock.keys;
    const key = logKey(this.values, step, temporalAttempt);
    if (keys.has(key)) return true;
    if (keys.size < (kept.hasWarning ? LOG_LIMITS.filesWithWarnings : LOG_LIMITS.files)) {
      keys.add(key);
      stock.added++;
      return true;
    }
    if (!stock.isMarkedFull) await markLogFull(this.values, step);
    stock.isMarkedFull = true;
    return false;
  }

  private stockOf(step: LoggedStep): Stock {
    let stock = this.stocks.get(step.executionId);
    if (!stock || stock.added >= RECOUNT_AFTER) {
      // The listing misses a file that is being written, so what was known is carried over.
      const both = Promise.all([stock?.keys ?? [], takeStock(this.values, step)]);
      stock = { keys: both.then(([known, listed]) => new Set([...known, ...listed])), added: 0 };
      stock.keys.catch(() => this.stocks.delete(step.executionId));
    }
    setRecent(this.stocks, step.executionId, stock, REMEMBERED_RUNS);
    return stock;
  }

  private warn(why: string): void {
    if (Date.now() - this.warnedMs < WARN_EVERY_MS) return;
    this.warnedMs = Date.now();
    this.logger.warn(`Some lines of steps were not kept for inspection. ${why}`);
  }
}
