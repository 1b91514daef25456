import express from 'express';
import { createHandler, toNodeListener } from 'outlast/http';
import { compress } from './contracts.js';

const jobs = createHandler({ operations: [compress], basePath: '/jobs' });

const app = express();
app.use('/jobs', toNodeListener(jobs));
app.use(express.json()); // for your own routes

const server = app.listen(Number(process.env.PORT ?? 3000), '127.0.0.1', () => console.log(server.address()));
