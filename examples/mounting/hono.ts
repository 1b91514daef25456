import { serve } from '@hono/node-server';
import { Hono } from 'hono';
import { createHandler } from 'outlast/http';
import { compress } from './contracts.js';

const jobs = createHandler({ operations: [compress], basePath: '/jobs' });

const app = new Hono();
app.all('/jobs/*', (c) => jobs(c.req.raw));

serve({ fetch: app.fetch, port: Number(process.env.PORT ?? 3000), hostname: '127.0.0.1' }, console.log);
