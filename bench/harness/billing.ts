import { setTimeout as sleep } from 'node:timers/promises';
/* eslint-disable no-restricted-imports -- No entry point starts a server whose metrics can be read. */
import { findTemporal } from '../../dist/local/embedded.js';
import { freePort } from '../../dist/local/server/ports.js';
/* eslint-enable no-restricted-imports */
import type { Lab } from './lab.js';

/** The server publishes its metrics once a second. */
const PUBLISH_MS = 1500;

/** Actions, by Temporal's name for their kind. */
export type Bill = Map<string, number>;

export interface BilledServer {
  address: string;
  /** What the namespace has used so far. */
  bill(namespace: string): Promise<Bill>;
}

/** A Temporal server with a production cluster's settings, apart from time skipping, whose `action` metric can be read. */
export async function billedServer(lab: Lab, namespaces: string[]): Promise<BilledServer> {
  const [port, metricsPort] = [await freePort(), await freePort()];
  const flags = [
    ['--headless', '--ip', '127.0.0.1', '--port', `${port}`, '--metrics-port', `${metricsPort}`],
    ['--dynamic-config-value', 'frontend.WorkflowTimeSkippingEnabled=true'],
    ...namespaces.map((namespace) => ['--namespace', namespace]),
  ].flat();
  const env = { TEMPORAL_VERSION_CHECK_DISABLED: '1' };
  await lab.start(await findTemporal(), ['server', 'start-dev', ...flags], env).printed(/Metrics:/);
  return {
    address: `127.0.0.1:${port}`,
    async bill(namespace) {
      await sleep(PUBLISH_MS);
      const text = await (await fetch(`http://127.0.0.1:${metricsPort}/metrics`)).text();
      const bill: Bill = new Map();
      for (const [, labels = '', count] of text.matchAll(/^action\{(.*)\} (\S+)$/gm)) {
        const kind = /action_type="(.*?)"/.exec(labels)?.[1] ?? '';
        if (labels.includes(`namespace="${namespace.replace(/\W/g, '_')}"`))
          bill.set(kind, (bill.get(kind) ?? 0) + Number(count));
      }
      return bill;
    },
  };
}

export function billBetween(before: Bill, after: Bill): Bill {
  const differences = [...after].map(([kind, count]): [string, number] => [kind, count - (before.get(kind) ?? 0)]);
  return new Map(differences.filter(([, count]) => count > 0));
}

export function totalOf(bill: Bill): number {
  return [...bill.values()].reduce((sum, count) => sum + count, 0);
}
