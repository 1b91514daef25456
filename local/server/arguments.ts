import { HOST } from './ports.js';

export interface Ports {
  grpc: number;
  http: number;
  /** Absent for a server with no UI. */
  ui?: number;
}

/** Settings that suit one process on one machine. The server forgets them, so every start passes them. */
const TUNING = {
  // A step goes straight to the worker that scheduled it, and no poll waits on an empty partition.
  'system.enableActivityEagerExecution': true,
  'matching.numTaskqueueReadPartitions': 1,
  'matching.numTaskqueueWritePartitions': 1,
  // Short timers fire on time, not on the next second.
  'history.timerProcessorMaxTimeShift': '50ms',
  'history.transferProcessorMaxPollRPS': 500,
  'history.timerProcessorMaxPollRPS': 500,
  // If 50 steps end during one workflow task, Temporal would fail the task, and the run would have to be replayed.
  'history.maximumBufferedEventsBatch': 2000,
  // A cancel reaches a step without waiting for its heartbeat.
  'frontend.WorkerCommandsEnabled': true,
  'system.enableCancelActivityWorkerCommand': true,
  // A worker that stops has its polls answered. If it cut them, a task on its way would have to time out.
  'frontend.enableCancelWorkerPollsOnShutdown': true,
  // A worker that falls silent loses its open polls within 4 s. Else they would be handed work for up to a minute.
  'frontend.keepAliveTime': '1s',
  'frontend.keepAliveTimeout': '3s',
  'frontend.WorkflowTimeSkippingEnabled': true,
};

export function serverArguments(file: string, ports: Ports, tuned: boolean): string[] {
  return [
    ['server', 'start-dev', '--db-filename', file],
    ['--ip', HOST, '--port', `${ports.grpc}`, '--http-port', `${ports.http}`],
    ports.ui === undefined ? ['--headless'] : ['--ui-port', `${ports.ui}`, '--ui-disable-news-fetch'],
    // A write is on disk before the server acknowledges it.
    ['--sqlite-pragma', 'journal_mode=wal', '--sqlite-pragma', 'synchronous=2'],
    ...Object.entries(tuned ? TUNING : {}).map(([key, value]) => [
      '--dynamic-config-value',
      `${key}=${JSON.stringify(value)}`,
    ]),
  ].flat();
}

/** Temporal's variables describe some other cluster, and OpenTelemetry's would send traces off this machine. */
export function serverEnvironment(env: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  const kept = Object.entries(env).filter(([name]) => !/^(TEMPORAL|OTEL)_/.test(name));
  return { ...Object.fromEntries(kept), TEMPORAL_VERSION_CHECK_DISABLED: '1' };
}
