import express from 'express';
import { createHandler, toNodeListener } from 'outlast/http';
import { compress } from './contracts.js';

const jobs = createHandler({ operations: [compress], basePath: '/jobs' });

const app = express();
app.use(express.json()); // its limits and its errors now apply to the handler's JSON too
app.use('/jobs', toNodeListener(jobs));

const server = app.listen(Number(process.env.PORT ?? 3000), '127.0.0.1', () => console.log(server.address()));
