import { setTimeout as sleep } from 'node:timers/promises';
import { HEARTBEAT_TIMEOUT_MS } from '../app/terms.js';
import { type FaultKind, note } from '../log.js';
import { type Cluster, SERVERS, WORKERS } from './cluster.js';
import { Dice } from './dice.js';

/** Some deploys are rollbacks. */
type Planned = Exclude<FaultKind, 'rollback'>;

/** Each pass has all of these, in an order of the seed's. Faults in one row happen together. */
const PASS: Planned[][] = [
  ['kill worker'],
  ['kill server', 'cut'],
  ['kill Temporal'],
  ['freeze worker'],
  ['freeze worker', 'cut'],
  ['cut', 'kill worker'],
  ['no workers'],
  ['deploy'],
  ['deploy'],
  ['deploy', 'cut'],
];

/** The first pass lets the runs start in shares, so that even in a small round every fault meets some. */
const SHARES_OF_A_DEPLOY = 2;
export const SHARES = PASS.reduce((sum, kinds) => sum + (kinds.includes('deploy') ? SHARES_OF_A_DEPLOY : 1), 0);

export interface Callers {
  /** Lets so many more shares of the runs start. */
  release(shares: number): void;
  areDone(): boolean;
  /** Resolves once both servers reach Temporal. */
  serversAnswer(): Promise<void>;
  /** Makes every request that must be answered with no worker. */
  probe(): Promise<void>;
  /** Deploys the next edition, with runs that wait for it. */
  deploy(onSideBySide: () => void): Promise<void>;
}

/** Goes through one whole pass, and then on until the callers are done. Everything is up when it resolves. */
export async function causeFaults(seed: number, cluster: Cluster, callers: Callers): Promise<void> {
  const dice = new Dice(seed, 'faults');

  async function during(kind: FaultKind, target: string, fault: () => Promise<unknown>): Promise<void> {
    const fromMs = Date.now();
    await fault();
    note({ is: 'fault', kind, target, fromMs, atMs: Date.now() });
  }

  function restart(kind: FaultKind, name: string): Promise<void> {
    const downMs = dice.below(1000);
    return during(kind, name, async () => {
      await cluster.kill(name);
      await sleep(downMs);
      await cluster.start(name);
    });
  }

  const faults: Record<Planned, (kind: FaultKind) => Promise<void>> = {
    'kill worker': (kind) => restart(kind, dice.pick(WORKERS)),
    'kill server': (kind) => restart(kind, dice.pick(SERVERS)),
    'kill Temporal': (kind) => restart(kind, 'temporal'),
    'freeze worker'(kind) {
      const name = dice.pick(WORKERS);
      // Over half of them outlast a workflow task, too.
      const forMs = HEARTBEAT_TIMEOUT_MS + 1000 + dice.below(5000);
      return during(kind, name, () => cluster.freeze(name, forMs));
    },
    cut(kind) {
      const links = dice.shuffled([...cluster.links]).slice(0, 3);
      const forMs = dice.below(2 * HEARTBEAT_TIMEOUT_MS);
      const names = links.map(([name]) => name).join(' ');
      return during(kind, names, () => Promise.all(links.map(([, link]) => link.cut(forMs))));
    },
    deploy: () => callers.deploy(() => callers.release(SHARES_OF_A_DEPLOY)),
    async 'no workers'(kind) {
      await callers.serversAnswer();
      await Promise.all(WORKERS.map((name) => cluster.kill(name)));
      await during(kind, WORKERS.join(' '), callers.probe);
      await Promise.all(WORKERS.map((name) => cluster.start(name)));
    },
  };

  for (let pass = 0; !callers.areDone() || pass === 0; pass++) {
    for (const kinds of dice.shuffled(PASS)) {
      if (!kinds.includes('deploy')) callers.release(1);
      // The calm between faults grows after the first pass, or a long round would get little work done.
      await sleep(500 + dice.below(pass === 0 ? 1500 : 6000));
      if (pass > 0 && callers.areDone()) return;
      await Promise.all(kinds.map((kind) => faults[kind](kind)));
    }
  }
}
