import type { WorkerThreadRequest } from '@temporalio/worker/lib/workflow/workflow-worker-thread/input';
import { messageOf } from '../../common/text.js';
import { chargedMs, excessOf, type Limit, TICK_MS } from '../sandbox/limits.js';
import { takeThread } from '../sandbox/spare-thread.js';

/** Why a thread or a process ended by itself. */
export interface Ending {
  reason: string;
  /** The execution whose code was running. */
  executionId?: string;
}

export interface Listeners {
  message(message: object): void;
  /** Called at most once, and not after `kill`. */
  end(ending: Ending): void;
}

/** A thread or a process that serves the requests of Temporal's SDK. */
export interface Channel {
  post(request: WorkerThreadRequest): void;
  kill(): void;
}

/**
 * Starts a sandbox thread, and ends it when one request passes the limit. The thread reports its current request.
 * The oldest pending request may not be the slow one, since the SDK responds only after it has begun the later ones.
 */
export function startThread(limit: Limit, listeners: Listeners): Channel {
  const { thread, current } = takeThread();
  /** The execution of each pending request. */
  const pending = new Map<bigint, string>();
  let watched: { requestId: bigint; ms: number; cpuMs: number; rss: number } | undefined;
  let timer: NodeJS.Timeout | undefined;
  let killed = false;

  function kill(): void {
    killed = true;
    clearTimeout(timer);
    void thread.terminate();
  }

  function end(reason: string): void {
    if (killed) return;
    kill();
    listeners.end({ reason, executionId: pending.get(Atomics.load(current, 0)) });
  }

  function tick(): void {
    timer = pending.size > 0 ? setTimeout(tick, TICK_MS) : undefined;
    const requestId = Atomics.load(current, 0);
    if (!pending.has(requestId)) return;
    const { user, system } = process.cpuUsage();
    const [cpuMs, rss] = [(user + system) / 1000, process.memoryUsage.rss()];
    watched =
      watched?.requestId === requestId
        ? { ...watched, cpuMs, ms: watched.ms + chargedMs(cpuMs - watched.cpuMs) }
        : { requestId, cpuMs, rss, ms: 0 };
    const excess = excessOf({ ms: watched.ms, bytes: rss - watched.rss }, limit);
    if (excess) end(excess);
  }

  thread.on('message', (message: { requestId: bigint }) => {
    pending.delete(message.requestId);
    if (!killed) listeners.message(message);
  });
  thread.on('error', (error) => end(`Its thread failed: ${messageOf(error)}.`));
  thread.on('exit', () => end('Its thread ended.'));

  function post(request: WorkerThreadRequest): void {
    const { input, requestId } = request;
    if (input.type === 'create-workflow') pending.set(requestId, input.options.info.runId);
    else if ('runId' in input) pending.set(requestId, input.runId);
    timer ??= setTimeout(tick, TICK_MS);
    thread.postMessage(request);
  }
  return { post, kill };
}
