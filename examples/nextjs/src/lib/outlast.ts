import 'server-only';
import { connect } from 'outlast/client';
import { createHandler } from 'outlast/http';
import { exportOrders } from '@/workflows/export-orders';

const client = connect();

export const getClient = () => client;

export const handler = createHandler({
  operations: [exportOrders],
  client,
  basePath: '/api/outlast',
  console: false,
  // Only a run's token opens anything, and only the server action hands those out.
  authorize: () => false,
});
