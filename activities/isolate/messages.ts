import type { Socket } from 'node:net';
import { createInterface } from 'node:readline';
import type { RunError } from '../../contract/errors/outlast-error.js';
import type { Log } from '../../contract/log.js';
import type { SentTrace } from '../../contract/tracing/propagate.js';
import type { Loss } from '../../contract/values/pack.js';
import type { Packed } from '../../contract/values/packed.js';
import type { NestedSetup } from '../nested-calls.js';
import type { FileOwner } from '../step-files.js';
import type { Item } from '../stream/items.js';
import type { SentError } from './errors.js';

/** The descriptor, in the child, of its socket to the worker. */
export const CHANNEL_FD = 3;

export type ToChild =
  | {
      type: 'call';
      argument: Packed;
      checkpoint: Packed;
      attempt: number;
      idempotencyKey: string;
      nested?: NestedSetup;
      trace?: SentTrace;
      owner: FileOwner;
      storage: { location: string; namespace: string };
    }
  | { type: 'abort'; reason: RunError }
  /** The worker has found room for this much more of what the process emitted. */
  | { type: 'accepted'; bytes: number }
  /** Asks the process to close its resources and export its spans. It is killed once it has. */
  | { type: 'close' };

export type FromChild =
  | { type: 'loaded'; ok: boolean }
  /** How many resources are open, counting a tracing SDK as one. It precedes the end of a call, and is the reply to `close`. */
  | { type: 'resources'; count: number }
  | { type: 'checkpoint'; value: Packed; losses: Loss[]; covered: string[] }
  | { type: 'progress' | 'result'; value: Packed; losses: Loss[] }
  | { type: 'emit'; item: Item }
  | { type: 'log'; level: keyof Log; message: string; fields: unknown }
  /** `error` ends the call. `stray` is an error that the step left uncaught while it continues to run. */
  | ({ type: 'error' | 'stray' } & SentError);

export function send(socket: Socket, message: ToChild | FromChild): void {
  socket.write(`${JSON.stringify(message)}\n`);
}

export function receive<Message>(socket: Socket, handle: (message: Message) => void): void {
  // A peer that dies resets the socket, or cuts its last line short. Its death is handled where it is noticed.
  socket.on('error', () => {});
  createInterface({ input: socket })
    .on('error', () => {})
    .on('line', (line) => {
      if (!socket.readableEnded) handle(JSON.parse(line) as Message);
    });
}
