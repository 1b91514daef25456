import { inspect, styleText } from 'node:util';
import { pino } from 'pino';
import type { Log } from '../../contract/log.js';
import { logFieldsOf } from '../../contract/temporal/trace.js';
import { activeTrace } from '../../contract/tracing/spans.js';
import { stackWithCauses } from '../../contract/values/causes.js';
import { isError } from '../../common/value-kinds.js';
import { printable } from '../../common/text.js';

/** A structured logger. Pass your own as the `logger` option to send a worker's log elsewhere. */
export interface Logger extends Log {
  /** Returns a logger that adds these fields to every line. */
  child(fields: Record<string, unknown>): Logger;
}

/** The options of `createLogger`. */
export interface LoggerOptions {
  /**
   * The least severe level that is written.
   * @default OUTLAST_LOG_LEVEL, else 'info'
   */
  level?: keyof Log | 'silent';
  /**
   * Whether each line is a JSON object, or text for people to read.
   * @default OUTLAST_LOG_FORMAT, else 'text' on a terminal and 'json' elsewhere
   */
  format?: 'json' | 'text';
}

const COLORS = { debug: 'gray', info: 'cyan', warn: 'yellow', error: 'red' } as const;

/**
 * Creates a logger that writes to standard error.
 *
 * @example
 * const worker = await createWorker({ app: '.', logger: createLogger({ level: 'warn', format: 'json' }) });
 */
export function createLogger(options: LoggerOptions = {}): Logger {
  const { OUTLAST_LOG_LEVEL = '', OUTLAST_LOG_FORMAT } = process.env;
  const level =
    options.level ?? ([...Object.keys(COLORS), 'silent'].includes(OUTLAST_LOG_LEVEL) ? OUTLAST_LOG_LEVEL : 'info');
  const format = options.format ?? (OUTLAST_LOG_FORMAT || (process.stderr.isTTY ? 'text' : 'json'));
  const root = pino(
    {
      level,
      base: null,
      messageKey: 'message',
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
      serializers: { error: (error: unknown) => (isError(error) ? stackWithCauses(error) : error) },
    },
    { write: (line) => void process.stderr.write(format === 'text' ? toText(line) : line) },
  );
  const bound = (base: Record<string, unknown>): Logger => {
    const at =
      (name: keyof Log): Log[keyof Log] =>
      (message, fields) =>
        root[name]({ ...logFieldsOf(activeTrace()), ...base, ...fields }, '%s', message);
    return {
      debug: at('debug'),
      info: at('info'),
      warn: at('warn'),
      error: at('error'),
      child: (fields) => bound({ ...base, ...fields }),
    };
  };
  return bound({});
}

function toText(line: string): string {
  const { time, level, message, error, ...fields } = JSON.parse(line) as Record<string, unknown>;
  const colored = process.stderr.isTTY && process.stderr.hasColors();
  const paint = (color: (typeof COLORS)[keyof Log], text: string): string => (colored ? styleText(color, text) : text);
  const pairs = Object.entries(fields).map(
    ([name, value]) => `${name}=${typeof value === 'string' ? value : inspect(value, { breakLength: Infinity })}`,
  );
  // Frames of Node and of libraries, ours included, say nothing about the app.
  const frames = String(error ?? '')
    .split('\n')
    .filter((each) =>
      /^\s+at /.test(each)
        ? !/node:|node_modules|[/\\]dist[/\\]|<anonymous>\)?$/.test(each)
        : each.startsWith('Caused by: '),
    );
  return `${[
    paint('gray', new Date(time as string).toTimeString().slice(0, 8)),
    paint(COLORS[level as keyof Log] ?? 'gray', String(level).padEnd(5)),
    printable(String(message)),
    paint('gray', printable(pairs.join(' '))),
  ].join(' ')}${frames.map((frame) => `\n${paint('gray', printable(frame))}`).join('')}\n`;
}
