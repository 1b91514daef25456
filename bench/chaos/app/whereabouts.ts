import { connect } from 'node:net';
import type { Begin } from '../log.js';

// A worker loads this before it starts any child, and its children inherit the variable.
const worker = Number((process.env.CHAOS_WORKER_PID ??= String(process.pid)));

/** The process that this code runs in. Any step may run in a child of its worker, once it has crashed a few times. */
export const whereabouts: Pick<Begin, 'pid' | 'childPid'> =
  worker === process.pid ? { pid: worker } : { pid: worker, childPid: process.pid };

if (whereabouts.childPid) {
  // The round sees this connection close when the child ends, however it does.
  const lifeline = connect(Number(process.env.CHAOS_CHILDREN_PORT), '127.0.0.1');
  lifeline.on('error', () => {}).write(String(process.pid));
  lifeline.unref();
}
