import { EventEmitter } from 'node:events';
import type { Worker as NodeWorker } from 'node:worker_threads';
import type { Workflow, WorkflowCreateOptions } from '@temporalio/worker/lib/workflow/interface';
import {
  type ThreadedVMWorkflowCreatorOptions,
  VMWorkflowThreadProxy,
  WorkerThreadClient,
} from '@temporalio/worker/lib/workflow/threaded-vm';
import type { Channel, Ending, Listeners } from './watched-thread.js';

export type HostOptions = Omit<ThreadedVMWorkflowCreatorOptions, 'isolateExecutionTimeoutMs'>;

/** A thread or a process with the bundle loaded, in which runs are kept and advanced. */
export class Host {
  /** Rejects if the bundle could not be loaded. */
  readonly ready: Promise<unknown>;
  /** Once the host is closed, every call to it or to one of its workflows rejects. */
  isClosed = false;
  /** Set if the host ended by itself, after it had loaded the bundle. */
  ending?: Ending;
  private readonly events = new EventEmitter();
  private readonly channel: Channel;
  private readonly client: WorkerThreadClient;

  constructor(start: (listeners: Listeners) => Channel, options: HostOptions) {
    const { logger, patchActivationCallback, workflowBundle, reuseV8Context, registeredActivityNames } = options;
    let loaded = false;
    this.channel = start({
      message: (message) => this.events.emit('message', message),
      end: (ending) => {
        if (loaded) this.ending = ending;
        else this.events.emit('error', new Error(ending.reason));
        this.close();
      },
    });
    const asThread = Object.assign(this.events, { postMessage: this.channel.post }) as unknown as NodeWorker;
    this.client = new WorkerThreadClient(asThread, logger, patchActivationCallback);
    this.ready = this.client.send({
      type: 'init',
      workflowBundle,
      reuseV8Context,
      registeredActivityNames,
      hasPatchActivationCallback: patchActivationCallback !== undefined,
      // The SDK's own limit counts the time that a process was frozen, and Node 20 does not survive its firing.
      isolateExecutionTimeoutMs: undefined as never,
    });
    this.ready.then(
      () => (loaded = true),
      () => this.close(),
    );
  }

  async load(options: WorkflowCreateOptions): Promise<Workflow> {
    await this.ready;
    return VMWorkflowThreadProxy.create(this.client, options);
  }

  close(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    this.channel.kill();
    this.events.emit('exit');
  }
}
