import { rm } from 'node:fs/promises';

export default async function teardown() {
  const { folder, running } = globalThis.sharedServers;
  await Promise.all(running.map((server) => server.stop()));
  await rm(folder, { recursive: true, force: true });
}
