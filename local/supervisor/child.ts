import type { Socket } from 'node:net';
import { fileURLToPath } from 'node:url';
import { errorFrom, type OutlastError } from '../../contract/errors/outlast-error.js';
import { settlesWithin } from '../../common/abort.js';
import { messageOf } from '../../common/text.js';
import { forkBoundToParent } from '../server/bound-to-parent.js';
import type { Example } from '../dev/example.js';
import type { ParentMessage, ChildMessage } from './messages.js';

export interface ChildSpec {
  /** Its main function is `runSupervised`. */
  module: URL;
  args: string[];
  nodeArgs?: string[];
  env: NodeJS.ProcessEnv;
  /** Whether it obeys `stop` before it is ready. If not, it is killed at once. */
  stopsWhileStarting?: boolean;
  onMessage(message: ChildMessage): void;
}

/** How a child's start ended. With neither `ready` nor `appError`, the child crashed. */
export interface Start {
  ready?: boolean;
  example?: Example;
  operations?: string;
  appError?: OutlastError;
}

export interface Child {
  pid?: number;
  started: Promise<Start>;
  /** Says how it ended. Never rejects. */
  exited: Promise<string>;
  order(order: ParentMessage, socket?: Socket): void;
  /** Lets it drain for `graceMs`, then kills it. */
  stop(graceMs: number): Promise<void>;
}

export function startChild({ module, args, nodeArgs, env, stopsWhileStarting, onMessage }: ChildSpec): Child {
  const child = forkBoundToParent(fileURLToPath(module), args, env, nodeArgs);
  const exited = new Promise<string>((resolve) => {
    child.on('exit', (code, signal) => resolve(signal ?? `exit code ${code}`));
    child.on('error', (error) => resolve(messageOf(error)));
  });
  let ready = false;
  const started = new Promise<Start>((resolve) => {
    // The app's libraries may send messages of their own.
    child.on('message', (report: ChildMessage | null) => {
      if (report) onMessage(report);
      if (report?.type === 'mistake') resolve({ appError: errorFrom(report.error) });
      if (report?.type === 'ready') resolve({ ...report, ready: (ready = true) });
    });
    // Unlike `exit`, this comes after the last message.
    child.on('disconnect', () => resolve({})).on('error', () => resolve({}));
  });
  const order: Child['order'] = (message, socket) =>
    void child.send(message, socket, (error) => error && socket?.destroy());
  return {
    pid: child.pid,
    started,
    exited,
    order,
    async stop(graceMs) {
      order('stop');
      if (!(await settlesWithin(exited, ready || stopsWhileStarting ? graceMs : 0))) child.kill('SIGKILL');
      await exited;
    },
  };
}
