import { Hono } from 'hono';
import { handle } from 'hono/aws-lambda';
import { createHandler } from 'outlast/http';
import { compress } from './contracts.js';

const jobs = createHandler({ operations: [compress], basePath: '/jobs' });

const app = new Hono();
// API Gateway sends an answer only once it is whole, so a stream of events would hang until the timeout.
app.get('/jobs/runs/:id/events', (c) => c.text('Events cannot be streamed from here. Poll the run instead.', 501));
app.all('/jobs/*', (c) => jobs(c.req.raw));

// Every answer goes as base64, or a text file that is not UTF-8 would be changed on its way down.
export const handler = handle(app, { isContentTypeBinary: () => true });
