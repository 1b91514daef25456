import { INDEX_ATTRIBUTE } from '../../contract/temporal/tagging.js';
import { TUNING } from '../temporal-internals/dynamic-config.js';
import { HOST } from './ports.js';

export interface Ports {
  grpc: number;
  http: number;
  /** Absent for a server with no UI. */
  ui?: number;
}

export function serverArguments(file: string, ports: Ports, tuned: boolean): string[] {
  return [
    ['server', 'start-dev', '--db-filename', file],
    ['--ip', HOST, '--port', `${ports.grpc}`, '--http-port', `${ports.http}`],
    ports.ui === undefined ? ['--headless'] : ['--ui-port', `${ports.ui}`, '--ui-disable-news-fetch'],
    // A write is on disk before the server acknowledges it.
    ['--sqlite-pragma', 'journal_mode=wal', '--sqlite-pragma', 'synchronous=2'],
    ['--search-attribute', `${INDEX_ATTRIBUTE}=KeywordList`],
    ...Object.entries(tuned ? TUNING : {}).map(([key, value]) => [
      '--dynamic-config-value',
      `${key}=${JSON.stringify(value)}`,
    ]),
  ].flat();
}

/**
 * Drops Temporal's variables, which describe another cluster, and OpenTelemetry's, which would send traces off this
 * machine.
 */
export function serverEnvironment(env: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  const kept = Object.entries(env).filter(([name]) => !/^(TEMPORAL|OTEL)_/.test(name));
  return { ...Object.fromEntries(kept), TEMPORAL_VERSION_CHECK_DISABLED: '1' };
}
