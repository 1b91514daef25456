import { Client, StreamableHTTPClientTransport } from '@modelcontextprotocol/client';
import { TasksClientExtension } from '@modelcontextprotocol/client/ext/tasks';
import { afterAll } from '@jest/globals';

const MODERN = { versionNegotiation: { mode: 'auto' } };
const clients: Client[] = [];
afterAll(() => Promise.all(clients.map((client) => client.close())));

/** The official client as it comes, which speaks the protocol of 2025. */
export async function plainClient(url: string, headers = {}, options = {}) {
  const client = new Client({ name: 'test', version: '1' }, options);
  clients.push(client);
  await client.connect(new StreamableHTTPClientTransport(new URL(url), { requestInit: { headers } }));
  return client;
}

/** It speaks the protocol of 2026, with no extension. */
export const modernClient = (url: string, headers = {}) => plainClient(url, headers, MODERN);

export async function tasksClient(url: string, headers = {}, capabilities: object = { elicitation: {} }) {
  const tasks = new TasksClientExtension();
  await plainClient(url, headers, { ...MODERN, capabilities, extensions: [tasks] });
  return tasks;
}
