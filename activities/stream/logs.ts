import { streamOf } from '../../storage/stream.js';
import type { StepHost } from '../attempt/host.js';
import { StreamLog } from './log.js';

/** A worker remembers this many streams, and this many calls in them. A forgotten stream is read again when needed. */
const REMEMBERED = { logs: 2000, calls: 200_000 };

const logsByHost = new WeakMap<StepHost, Map<string, StreamLog>>();

/** Returns the log, if this worker has used it lately. */
export function knownLog(host: StepHost, runId: string, keyBase: string): StreamLog | undefined {
  return logsByHost.get(host)?.get(`${keyBase} ${runId}`);
}

export function openLog(host: StepHost, runId: string, keyBase: string): StreamLog {
  const logs = logsByHost.get(host) ?? new Map<string, StreamLog>();
  logsByHost.set(host, logs);
  const key = `${keyBase} ${runId}`;
  const known = logs.get(key);
  if (!known) forgetOldest(logs);
  const log = known ?? new StreamLog(host, streamOf(runId, keyBase));
  logs.delete(key);
  logs.set(key, log);
  return log;
}

function forgetOldest(logs: Map<string, StreamLog>): void {
  let calls = 0;
  for (const log of logs.values()) calls += log.calls.size;
  for (const [key, log] of logs) {
    if (logs.size < REMEMBERED.logs && calls < REMEMBERED.calls) return;
    if (log.isIdle && logs.delete(key)) calls -= log.calls.size;
  }
}
