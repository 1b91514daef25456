import type { Socket } from 'node:net';
import { createInterface } from 'node:readline';
import type { OutlastErrorOptions, RunError } from '../../contract/errors.js';
import type { Log } from '../../contract/log.js';
import type { Packed } from '../../contract/values/json.js';
import type { FileOwner } from '../step-files.js';

/** The descriptor, in the child, of its socket to the worker. */
export const CHANNEL_FD = 3;

export type ToChild =
  | {
      type: 'call';
      argument: Packed;
      checkpoint: Packed;
      attempt: number;
      idempotencyKey: string;
      owner: FileOwner;
      storage: { location: string; namespace: string };
    }
  | { type: 'abort'; reason: RunError };

export type FromChild =
  | { type: 'loaded' }
  | { type: 'progress' | 'checkpoint' | 'result'; value: Packed }
  | { type: 'log'; level: keyof Log; message: string; fields: unknown }
  | { type: 'error'; error: RunError; options: Pick<OutlastErrorOptions, 'retry' | 'retryAfter'>; stack?: string };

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
