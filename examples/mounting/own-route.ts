// No handler at all: routes of your own, in your own words, on the client.
import express from 'express';
import { connect } from 'outlast/client';
import { compress } from './contracts.js';

const client = await connect();
const app = express();

app.post('/backups', async (request, response) => {
  const file = await client.upload(request, { name: 'backup.sql' });
  const run = await client.start(compress, { file });
  response.status(202).location(`/backups/${run.id}`).end();
});

app.get('/backups/:id', async (request, response) => {
  const { status, result } = await client.get<typeof compress>(request.params.id);
  response.json({ status, bytes: result?.archive.size });
});

const server = app.listen(Number(process.env.PORT ?? 3000), '127.0.0.1', () => console.log(server.address()));
