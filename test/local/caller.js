// A process that owns an embedded server, for tests to kill. On Ctrl-C it reports whether the server still answers.
import { setTimeout as sleep } from 'node:timers/promises';
import { startEmbedded } from '../../dist/local/embedded.js';

const server = await startEmbedded(JSON.parse(process.argv[2]));
process.on('SIGINT', async () => {
  // A server that got the signal too has this long to act on it.
  const survived = await Promise.race([server.exited.then(() => false), sleep(300, true)]);
  const ui = survived && (await fetch(`${server.uiUrl}/api/v1/namespaces/default`).catch(() => undefined));
  await server.stop();
  process.send({ answered: ui?.ok === true }, () => process.disconnect());
});
process.send({ address: server.address, uiUrl: server.uiUrl, pid: server.pid });
