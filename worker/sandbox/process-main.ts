// A sandbox thread in a process of its own. Its one argument is the limit, as JSON.
import type { Limit } from './limits.js';
import { type Channel, startThread } from '../temporal-internals/watched-thread.js';

const send = (message: object): void => void process.send?.(message, () => {});
const thread = startThread(JSON.parse(process.argv[2] ?? '') as Limit, {
  message: send,
  end: (ending) => send({ ending }),
});
process.on('message', (request) => thread.post(request as Parameters<Channel['post']>[0]));

// This process lives exactly as long as its worker, which drains on these signals. An exit would wait for the thread.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => {});
process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'));
if (!process.connected) process.kill(process.pid, 'SIGKILL');
