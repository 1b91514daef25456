import { Client, Connection } from '@temporalio/client';

const client = new Client({ connection: await Connection.connect({ address: process.env.TEMPORAL_ADDRESS }) });
await client.workflow.start('cold', { taskQueue: 'by-hand', workflowId: `cold-${process.pid}`, args: [{ n: 1 }] });
process.exit(0);
