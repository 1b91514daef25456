import { connect } from 'outlast/client';
import { createHandler } from 'outlast/http';
import { report } from '../activities/report.js';
import { publish } from '../workflows/publish.js';

const client = connect();

/** For server code: `const client = await getClient()`, then `await client.start(report, { pages: 30 })`. */
export const getClient = () => client;

/** Outlast's HTTP API. Return `handler.links(run)` from server code to let a browser follow and cancel that run. */
export const handler = createHandler({
  operations: [report, publish],
  client,
  basePath: '/api/outlast', // The path of the catch-all route.
  console: false,
  // Refuses every request that has no run's token. To let a signed-in user in, return that user's id.
  authorize: () => false,
});
