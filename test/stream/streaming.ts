import { resolve } from 'node:path';
import { afterAll } from '@jest/globals';
import { connect } from 'outlast/client';
import { flippingCodec } from './codec.js';
import { afterFirstBuild } from '../support/first-build.js';
import { sitesOfThisFile } from '../support/site.js';
import { until } from '../support/until.js';
import { flood, floodIsolated, odd } from './app/activities/steps.js';
import * as workflows from './app/workflows/operations.js';

const operations = [flood, floodIsolated, odd, ...Object.values(workflows)];

/** An item as its value, and a reset as `reset <keep>`. */
export const shown = (events) => events.map((event) => (event.type === 'item' ? event.value : `reset ${event.keep}`));

/** The values that are left of each call once the resets are applied. */
export function keptByCall(events): unknown[][] {
  const calls = new Map<string, unknown[]>();
  for (const { type, call, value, keep } of events) {
    if (!calls.has(call)) calls.set(call, []);
    if (type === 'item') calls.get(call).push(value);
    else calls.get(call).length = keep;
  }
  return [...calls.values()];
}

/** Returns a function that opens a site for the app in this folder, whose client and workers use a codec. */
export function streamSites() {
  const clients = [];
  afterAll(() => Promise.all(clients.map((client) => client.close())));
  const openSite = sitesOfThisFile();

  return async ({ storage = undefined as string | undefined, env = {} } = {}) => {
    const site = await openSite();
    const settings = { ...site.settings, ...(storage && { storage }) };
    const client = await connect({ ...settings, operations, payloadCodecs: [flippingCodec] });
    clients.push(client);
    const stream = (id, options = {}) => client.stream(id, { signal: AbortSignal.timeout(150_000), ...options });

    /** Reads in the background. `events` grows, and `ended` resolves to all of them. */
    function follow(id, options?) {
      const events = [];
      const ended = (async () => {
        for await (const event of stream(id, options)) events.push(event);
        return events;
      })();
      ended.catch(() => {});
      return { events, ended, reached: (value) => until(() => shown(events).includes(value)) };
    }

    return {
      ...site,
      settings,
      client,
      follow,
      read: (id, options?) => follow(id, options).ended,
      start: async (operation, input?, options?) => (await client.start(operation, input, options)).id,
      startWorker: () =>
        afterFirstBuild('test/stream/app', site.folder, async () => {
          const worker = site.startProcess([resolve('test/stream/worker.js')], {
            ...env,
            OUTLAST_STORAGE: settings.storage,
          });
          await worker.printed(/worker ready/);
          return worker;
        }),
    };
  };
}
