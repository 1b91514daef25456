import { type ChildProcess, spawn } from 'node:child_process';
import type { Socket } from 'node:net';
import type { OutlastError } from '../../contract/errors/outlast-error.js';
import type { ProgressUpdate } from '../../contract/progress.js';
import { traceToSend } from '../../contract/tracing/propagate.js';
import { pack, Snapshot } from '../../contract/values/pack.js';
import { unpack } from '../../contract/values/unpack.js';
import { settlesWithin } from '../../common/abort.js';
import type { Storage } from '../../storage/storage.js';
import type { Runner, TryControl } from '../attempt/host.js';
import { StepCrash } from '../attempt/step-error.js';
import type { StepContext } from '../context.js';
import { CLOSE_MS } from '../resources/lifecycle.js';
import { type Item, ROOM_BYTES } from '../stream/items.js';
import { fromSentError } from './errors.js';
import { killTree } from './kill-tree.js';
import { CHANNEL_FD, type FromChild, receive, send } from './messages.js';

/** How long a step that handles its abort signal has to clean up. */
const KILL_AFTER_MS = 500;

/** Where a step's code runs, at the other end of a socket. */
interface Peer {
  socket: Socket;
  /** Resolves to how the process ended, once it and every process that it spawned are gone. */
  ended: Promise<string>;
  kill(): void;
}

interface Child extends Peer {
  /** Resolves to whether the process could load the step's file. */
  loaded: Promise<boolean>;
  /** It is set between calls, if the process has resources open. */
  openResources?: number;
  /** How much of what the process has emitted it has not been told is accepted. */
  unansweredBytes: number;
  /** Its call has ended in the worker, but not in the process. */
  isBroken?: true;
  onResourcesClosed?: () => void;
  onMessage?: (message: Exclude<FromChild, { type: 'loaded' | 'resources' }>) => void;
}

/** Runs a step in a process of its own, `node ...args`, which the items of one batch share. */
export function isolatedRunner(args: string[], storage: Storage, caller?: string): Runner {
  return { ...remoteRunner(storage, caller, () => spawnPeer(args)), isIsolated: true };
}

export function remoteRunner(storage: Storage, caller: string | undefined, open: () => Peer): Runner {
  let child: Child | undefined;

  async function close(): Promise<void> {
    const closing = child;
    child = undefined;
    if (closing?.openResources) await closeResourcesOf(closing, closing.openResources);
    closing?.kill();
    await closing?.ended;
  }

  async function call(argument: unknown, ctx: StepContext, control: TryControl): Promise<unknown> {
    const callee = (child ??= listenTo(open()));
    callee.openResources = undefined;
    const { signal, attempt, idempotencyKey, runId } = ctx;
    let killer: NodeJS.Timeout | undefined;
    const abort = (): void => {
      send(callee.socket, { type: 'abort', reason: (signal.reason as OutlastError).toJSON() });
      killer = setTimeout(callee.kill, KILL_AFTER_MS);
    };
    signal.addEventListener('abort', abort);
    try {
      send(callee.socket, {
        type: 'call',
        argument: pack(argument),
        checkpoint: pack(ctx.resumeFrom()),
        attempt,
        idempotencyKey,
        nested: control.nested,
        trace: traceToSend(),
        owner: { runId, caller },
        storage: { location: storage.store.location, namespace: storage.namespace },
      });
      return await resultOf(callee, ctx, control);
    } catch (error) {
      if (error instanceof StepCrash || callee.isBroken) await close();
      throw error;
    } finally {
      signal.removeEventListener('abort', abort);
      clearTimeout(killer);
      if (signal.aborted) await close();
    }
  }

  return { call, close, warmUp: () => (child ??= listenTo(open())).loaded };
}

/** The process enforces the time limit for closing each resource itself, unless a resource blocks its event loop. */
async function closeResourcesOf(child: Child, count: number): Promise<void> {
  const closed = new Promise<void>((resolve) => (child.onResourcesClosed = resolve));
  send(child.socket, { type: 'close' });
  await settlesWithin(Promise.race([closed, child.ended]), count * CLOSE_MS + KILL_AFTER_MS);
}

function resultOf(child: Child, ctx: StepContext, control: TryControl): Promise<Snapshot> {
  return new Promise((resolve, reject) => {
    void child.ended.then((how) => reject(new StepCrash(`The step's process ${how}.`)));
    child.onMessage = (message) => {
      try {
        switch (message.type) {
          case 'log':
            return ctx.log[message.level](message.message, message.fields as Record<string, unknown>);
          case 'progress':
            control.warnOfLosses('The progress', message.losses);
            return ctx.progress(unpack(message.value) as ProgressUpdate);
          case 'checkpoint':
            return control.save(new Snapshot(message.value, 0, message.losses), message.covered);
          case 'emit':
            return forward(child, message.item, control);
          case 'stray':
            return control.onStrayError(fromSentError(message));
          case 'error':
            return reject(fromSentError(message));
          case 'result':
            return resolve(new Snapshot(message.value, 0, message.losses));
        }
      } catch (error) {
        reject(error);
      }
    };
  });
}

/** An item that is refused ends the call, and the process too, because its code would continue to run. */
function forward(child: Child, item: Item, control: TryControl): void {
  try {
    const room = control.emit(item);
    if ((child.unansweredBytes += item.bytes) < ROOM_BYTES / 4) return;
    const bytes = child.unansweredBytes;
    child.unansweredBytes = 0;
    void room.then(() => send(child.socket, { type: 'accepted', bytes }));
  } catch (error) {
    child.onMessage = undefined;
    child.isBroken = true;
    throw error;
  }
}

function listenTo(peer: Peer): Child {
  const child: Child = {
    ...peer,
    unansweredBytes: 0,
    loaded: new Promise((resolve) => {
      void peer.ended.then(() => resolve(false));
      receive<FromChild>(peer.socket, (message) => {
        if (message.type === 'loaded') resolve(message.ok);
        else if (message.type !== 'resources') child.onMessage?.(message);
        else if (message.count > 0) child.openResources = message.count;
        else child.onResourcesClosed?.();
      });
    }),
  };
  return child;
}

function spawnPeer(args: string[]): Peer {
  // A detached process leads a group that can be killed as a whole, and does not receive the terminal's Ctrl-C.
  const spawned: ChildProcess = spawn(process.execPath, args, {
    detached: process.platform !== 'win32',
    stdio: ['ignore', 'inherit', 'inherit', 'pipe'],
  });
  let alive = spawned.pid !== undefined;
  return {
    socket: spawned.stdio[CHANNEL_FD] as Socket,
    kill: () => alive && killTree(spawned.pid as number),
    ended: new Promise((resolve) => {
      spawned.on('error', (error) => resolve(`could not start: ${error.message}`));
      spawned.on('exit', (code, signal) => {
        alive = false;
        killTree(spawned.pid as number, false);
        const hint = signal === 'SIGABRT' || signal === 'SIGKILL' ? ', perhaps for lack of memory' : '';
        resolve(signal ? `was ended by ${signal}${hint}` : `exited with code ${code}`);
      });
    }),
  };
}
