import { afterAll, beforeAll } from '@jest/globals';
import { openSite, type Site } from '../support/site.js';

export const upTo = (count: number) => Array.from({ length: count }, (_, n) => n);

/** One site and worker for the tests around it, with the app of code as people really write it. */
export function everydaySite(address?: string) {
  const shared = {
    site: undefined as unknown as Site,
    worker: undefined,
    startWorker: async () =>
      (shared.worker = await shared.site.startWorker({
        publicUrl: 'http://localhost',
        webhookSecret: `whsec_${Buffer.alloc(24).toString('base64')}`,
      })),
    start: async (operation, input?) => (await shared.site.client.start(operation, input)).id,
    endOf: async (operation, input?) => shared.site.ended(await shared.start(operation, input)),
    resultOf: async (operation, input?) => shared.site.client.result(await shared.start(operation, input)),
    /** The run's lines in the log, once all that the worker has written so far has arrived. */
    async logOf(id: string) {
      const marker = await shared.start({ name: 'failing' }, { how: 'final' });
      // An operation's lines are written later than a step's.
      await shared.worker.printed(new RegExp(`${marker}.*The run failed`));
      const lines = shared.worker.output.split('\n').filter((line) => line.includes(`"run":"${id}"`));
      return lines.map((line) => JSON.parse(line));
    },
  };
  beforeAll(async () => {
    shared.site = await openSite({ app: 'test/apps/everyday', address });
    await shared.startWorker();
  });
  afterAll(() => shared.site.close());
  return shared;
}
