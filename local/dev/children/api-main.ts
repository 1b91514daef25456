import type { Socket } from 'node:net';
import { stopTracing } from '../../../contract/tracing/flush.js';
import { createLogger } from '../../../worker/process/logger.js';
import { createApiServer } from '../../../serve/api.js';
import { exampleOf } from '../example.js';
import type { ParentMessage } from '../../supervisor/messages.js';
import { ordered, report } from '../../supervisor/parent.js';
import { runChild } from './run-child.js';

// When `dev` itself ends, open requests are not waited for.
void ordered('quit')
  .then(stopTracing)
  .then(() => process.exit());

await runChild(async ({ operations }, stopRequested) => {
  const mcp = process.argv.includes('--mcp');
  const api = await createApiServer({ operations, logger: createLogger(), admin: true, mcp });
  process.on('message', (order: ParentMessage, socket) => {
    if (order === 'outdated') api.endKeepAlive();
    if (order === 'connection' && socket) api.accept(socket as Socket);
  });
  await report({ type: 'ready', example: await exampleOf(operations) });
  await stopRequested;
  // Its successor is already serving, so a save need not cut an upload or an event stream short.
  await api.stop({ drainMs: 10 * 60_000, keepEvents: true });
});
