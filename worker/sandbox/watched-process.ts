import { fork } from 'node:child_process';
import { messageOf } from '../../common/text.js';
import type { Limit } from './limits.js';
import type { Channel, Ending, Listeners } from '../temporal-internals/watched-thread.js';

/** As `startThread`, in a child process. There, code that exhausts V8 cannot end the worker. */
export function startProcess(limit: Limit, listeners: Listeners): Channel {
  const child = fork(new URL('./process-main.js', import.meta.url), [JSON.stringify(limit)], {
    serialization: 'advanced',
    // Any other flag, such as --eval or --inspect, was meant for the worker alone.
    execArgv: process.execArgv.filter((flag) => /^--max[-_]old[-_]space[-_]size=/.test(flag)),
  });
  let killed = false;

  function kill(): void {
    killed = true;
    child.kill('SIGKILL');
  }

  function end(ending: Ending): void {
    if (killed) return;
    kill();
    listeners.end(ending);
  }

  child.on('message', (message: { ending?: Ending }) => {
    if (message.ending) end(message.ending);
    else if (!killed) listeners.message(message);
  });
  child.on('error', (error) => end({ reason: `Its process failed: ${messageOf(error)}.` }));
  child.on('exit', (code, signal) =>
    end({ reason: `It ended its process (${signal ?? `exit code ${code}`}), probably by running out of memory.` }),
  );
  return { post: (request) => void child.send(request, () => {}), kill };
}
