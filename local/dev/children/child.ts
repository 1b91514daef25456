import type { Socket } from 'node:net';
import { fileURLToPath } from 'node:url';
import { errorFrom, type OutlastError } from '../../../contract/errors/outlast-error.js';
import { messageOf } from '../../../common/text.js';
import { forkBoundToParent } from '../../server/bound-to-parent.js';
import type { Example } from '../example.js';
import type { ParentMessage, ChildMessage } from './messages.js';

export type Role = 'api' | 'worker';

/** How a child's start ended. With neither `ready` nor `appError`, the child crashed. */
export interface Start {
  ready?: boolean;
  example?: Example;
  appError?: OutlastError;
}

export interface Child {
  started: Promise<Start>;
  /** Says how it ended. Never rejects. */
  exited: Promise<string>;
  order(order: ParentMessage, socket?: Socket): void;
  /** Lets it drain for `graceMs`, then kills it. One that is not ready has nothing to drain. */
  stop(graceMs: number): Promise<void>;
}

/** `args` is the app's folder, followed by any flags. */
export function startChild(
  role: Role,
  args: string[],
  env: NodeJS.ProcessEnv,
  onImport: (file: string) => void,
): Child {
  const child = forkBoundToParent(fileURLToPath(new URL(`./${role}-main.js`, import.meta.url)), args, env);
  const exited = new Promise<string>((resolve) => {
    child.on('exit', (code, signal) => resolve(signal ?? `exit code ${code}`));
    child.on('error', (error) => resolve(messageOf(error)));
  });
  let ready = false;
  const started = new Promise<Start>((resolve) => {
    // The app's libraries may send messages of their own.
    child.on('message', (report: ChildMessage | null) => {
      if (report?.type === 'imported') onImport(report.file);
      if (report?.type === 'mistake') resolve({ appError: errorFrom(report.error) });
      if (report?.type === 'ready') resolve({ ready: (ready = true), example: report.example });
    });
    // Unlike `exit`, this comes after the last message.
    child.on('disconnect', () => resolve({})).on('error', () => resolve({}));
  });
  const order: Child['order'] = (message, socket) =>
    void child.send(message, socket, (error) => error && socket?.destroy());
  return {
    started,
    exited,
    order,
    async stop(graceMs) {
      order('stop');
      const timer = setTimeout(() => child.kill('SIGKILL'), ready ? graceMs : 0);
      await exited;
      clearTimeout(timer);
    },
  };
}
