import type { LogLevel, LogMetadata } from '@temporalio/common';
import {
  type Logger as TemporalLogger,
  makeTelemetryFilterString,
  Runtime,
  type RuntimeOptions,
} from '@temporalio/worker';
import type { Log } from '../../contract/log.js';
import { messageOf } from '../../common/text.js';

/** The SDK's log messages that are dropped, because Outlast logs the same failures itself with the run and the step. */
const REPORTED_BY_US = /^(Activity failed|Workflow failed)$/;
/** The SDK's warning about a worker that has only activities, as that of every queue but the default one has. */
const ONLY_STEPS = 'No workflows registered';

/** Marks the options of a runtime that a worker installed, from whichever copy of this module. */
const OURS = Symbol.for('outlast.runtime');

/** Sets up Temporal's runtime, of which a process has one. If the host has installed its own, that one stays. */
export function installRuntime(log: Log, metricsPort?: number, metricsHost = '0.0.0.0'): void {
  // Temporal drops a runtime when its last worker ends, and later makes another from the same options.
  const isHosts = Runtime.instantiator !== undefined && !(OURS in Runtime.defaultOptions);
  if (isHosts || Runtime._instance) {
    if (metricsPort === undefined) return;
    return log.warn(`"metricsPort" has no effect, because this process has set up Temporal's runtime already.`, {
      fix: 'Set the metrics where Runtime.install() is called, or on the first worker.',
    });
  }
  const options: RuntimeOptions = {
    logger: temporalLogger(log),
    shutdownSignals: [],
    telemetryOptions: {
      logging: { filter: makeTelemetryFilterString({ core: 'ERROR', other: 'ERROR' }), forward: {} },
      metrics: metricsPort === undefined ? undefined : { prometheus: { bindAddress: `${metricsHost}:${metricsPort}` } },
    },
  };
  Runtime.install(Object.assign(options, { [OURS]: true }));
}

function temporalLogger(log: Log): TemporalLogger {
  function write(level: LogLevel, message: string, meta: LogMetadata = {}): void {
    const { sdkComponent, workflowId, workflowType, ...rest } = meta;
    const name = level === 'TRACE' ? 'debug' : (level.toLowerCase() as keyof Log);
    if (sdkComponent === 'workflow') {
      for (const noise of ['namespace', 'taskQueue', 'runId']) delete rest[noise];
      log[name](message, { run: workflowId, operation: workflowType, ...rest });
    } else if (name === 'warn' || name === 'error') {
      if (REPORTED_BY_US.test(message) || message.startsWith(ONLY_STEPS)) return;
      const cause: unknown = rest.error ?? rest.failure;
      log[name](cause ? `${message}: ${messageOf(cause)}` : message, { run: workflowId, error: rest.error });
    } else if (level === 'INFO') {
      log.debug(message, { state: rest.state });
    }
  }
  const at = (level: LogLevel) => (message: string, meta?: LogMetadata) => write(level, message, meta);
  return { log: write, trace: at('TRACE'), debug: at('DEBUG'), info: at('INFO'), warn: at('WARN'), error: at('ERROR') };
}
