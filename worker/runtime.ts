import { IllegalStateError, type LogLevel, type LogMetadata } from '@temporalio/common';
import { type Logger as TemporalLogger, makeTelemetryFilterString, Runtime } from '@temporalio/worker';
import type { Log } from '../contract/log.js';
import { messageOf } from '../contract/values/text.js';
import { keepHeapsSmall } from './heaps.js';

/** Outlast reports these itself, with the run and the step, and in a user's words. */
const REPORTED_BY_US = /^(Activity failed|Workflow failed)$/;

/** Sets up Temporal's runtime, of which a process has one. If the user has installed their own, that one stays. */
export function installRuntime(log: Log, metricsPort?: number): void {
  keepHeapsSmall();
  try {
    Runtime.install({
      logger: temporalLogger(log),
      shutdownSignals: [],
      telemetryOptions: {
        logging: { filter: makeTelemetryFilterString({ core: 'ERROR', other: 'ERROR' }), forward: {} },
        metrics: metricsPort === undefined ? undefined : { prometheus: { bindAddress: `0.0.0.0:${metricsPort}` } },
      },
    });
  } catch (error) {
    if (!(error instanceof IllegalStateError)) throw error;
  }
}

function temporalLogger(log: Log): TemporalLogger {
  function write(level: LogLevel, message: string, meta: LogMetadata = {}): void {
    const { sdkComponent, workflowId, workflowType, ...rest } = meta;
    const name = level === 'TRACE' ? 'debug' : (level.toLowerCase() as keyof Log);
    if (sdkComponent === 'workflow') {
      for (const noise of ['namespace', 'taskQueue', 'runId']) delete rest[noise];
      log[name](message, { run: workflowId, operation: workflowType, ...rest });
    } else if (name === 'warn' || name === 'error') {
      if (REPORTED_BY_US.test(message)) return;
      const cause: unknown = rest.error ?? rest.failure;
      log[name](cause ? `${message}: ${messageOf(cause)}` : message, { run: workflowId, error: rest.error });
    } else if (level === 'INFO') {
      log.debug(message, { state: rest.state });
    }
  }
  const at = (level: LogLevel) => (message: string, meta?: LogMetadata) => write(level, message, meta);
  return { log: write, trace: at('TRACE'), debug: at('DEBUG'), info: at('INFO'), warn: at('WARN'), error: at('ERROR') };
}
