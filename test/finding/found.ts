import type { Client, RunFilter } from 'outlast';
import { poll } from '../support/until.js';

/** The sorted ids of the matching runs, once there are at least that many, since a list lags behind. */
export function found(client: Pick<Client, 'list'>, filter: RunFilter, atLeast = 0): Promise<string[]> {
  return poll(async () => {
    const { runs } = await client.list({ ...filter, limit: 200 });
    return runs.length >= atLeast ? runs.map(({ id }) => id).sort() : undefined;
  }, 60_000);
}
