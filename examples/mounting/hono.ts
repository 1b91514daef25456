import { type HttpBindings, serve } from '@hono/node-server';
import { RESPONSE_ALREADY_SENT } from '@hono/node-server/utils/response';
import { Hono } from 'hono';
import { createHandler, toNodeListener } from 'outlast/http';
import { compress } from './contracts.js';

const jobs = toNodeListener(createHandler({ operations: [compress], basePath: '/jobs' }));

const app = new Hono<{ Bindings: HttpBindings }>();
// Not `handler(c.req.raw)`: on Node 20 that body piles up in memory whenever storage is slower than the caller.
app.all('/jobs/*', async (c) => {
  await jobs(c.env.incoming, c.env.outgoing);
  return RESPONSE_ALREADY_SENT;
});

serve({ fetch: app.fetch, port: Number(process.env.PORT ?? 3000), hostname: '127.0.0.1' }, console.log);
