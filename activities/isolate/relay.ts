/**
 * A thread in an isolated step's process. It carries messages to the worker while the step blocks the main thread, and
 * ends the process when the worker is gone.
 */
import { Socket } from 'node:net';
import { parentPort } from 'node:worker_threads';
import { killTree } from './kill-tree.js';
import { CHANNEL_FD, type FromChild, receive, send, type ToChild } from './messages.js';

const FLUSH_MS = 20;

const worker = new Socket({ fd: CHANNEL_FD });
receive<ToChild>(worker, (message) => parentPort?.postMessage(message));
worker.on('close', () => killTree(process.pid));

// A tight loop reports far more often than anyone can read, so only the newest of each kind is passed on.
const newest = new Map<string, FromChild>();

function flush(): void {
  for (const message of newest.values()) send(worker, message);
  newest.clear();
}

parentPort?.on('message', (message: FromChild) => {
  if (message.type === 'progress' || message.type === 'checkpoint') {
    if (newest.size === 0) setTimeout(flush, FLUSH_MS);
    const replaced = newest.get(message.type);
    if (message.type === 'checkpoint' && replaced?.type === 'checkpoint') {
      message.covered = replaced.covered.concat(message.covered);
    }
    newest.set(message.type, message);
  } else {
    flush();
    send(worker, message);
  }
});
