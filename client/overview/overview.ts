/** One measurement of the whole app serves all of an engine's callers, and each is shown its own part of it. */
import type { OperationCounts, Overview } from '../../contract/operating.js';
import { abortable } from '../../common/abort.js';
import { expiring } from '../../common/expiring.js';
import type { Engine } from '../engine.js';
import { listsPerSecond } from '../status/list-budget.js';
import { type Counted, countRuns, noRuns } from './counts.js';
import { readQueues } from './queues.js';
import { type Scanned, scanRuns } from './scan.js';
import { Visibility } from './visibility.js';

const LATELY_MS = 24 * 3_600_000;
const MIN_CACHED_MS = 5000;
/** The overview takes at most this share of the process's list budget. */
const BUDGET_SHARE = 0.2;
/** A measurement stops counting at either of these limits. */
const MAX_CALLS = 30;
const MAX_COUNTING_MS = 5000;

interface Measurement extends Required<Pick<Overview, 'measuredAt' | 'since' | 'workers' | 'queues'>> {
  counted: Counted;
  scanned: Scanned[];
  /** There are unfinished runs that were not even listed. */
  hasMore: boolean;
  listCalls: number;
}

const measurement = expiring(measure, ({ listCalls }) =>
  Math.max(MIN_CACHED_MS, (1000 * listCalls) / (listsPerSecond() * BUDGET_SHARE)),
);

/** Shows the operations that `isShown` accepts, among those that have runs and those that the engine knows. */
export async function readOverview(
  engine: Engine,
  isShown: (operation: string) => boolean = () => true,
  signal?: AbortSignal,
): Promise<Overview> {
  signal?.throwIfAborted();
  const { measuredAt, since, workers, queues, counted, ...scan } = await abortable(measurement(engine), signal);
  const names = [...new Set([...engine.contracts.keys(), ...counted.operations.keys()])].filter(isShown).sort();
  const unseen = { ...noRuns(), ...(counted.partial && { partial: true as const }) };
  const operations = names.map(
    (name): OperationCounts => counted.operations.get(name) ?? { operation: name, ...unseen },
  );
  const scanned = scan.scanned.filter(({ operation }) => isShown(operation));
  const checked = scanned.filter(({ execution }) => execution).length;
  const runs = scanned.flatMap(({ troubled }) => troubled ?? []);
  runs.sort((one, other) => one.createdAt.localeCompare(other.createdAt));
  const attention = { runs, checked, partial: scan.hasMore || checked < scanned.length };
  return structuredClone({ measuredAt, since, operations, workers, queues, attention });
}

async function measure(engine: Engine): Promise<Measurement> {
  const nowMs = Date.now();
  const since = new Date(nowMs - LATELY_MS);
  const visibility = new Visibility(engine, since);
  const { runs, hasMore } = await visibility.unfinished();
  const untilMs = performance.now() + MAX_COUNTING_MS;
  const [counted, scanned] = await Promise.all([
    countRuns(visibility, () => visibility.calls < MAX_CALLS && performance.now() < untilMs),
    scanRuns(engine, runs),
  ]);
  const steps = scanned.flatMap(({ execution }) => execution?.steps ?? []);
  const times = { measuredAt: new Date(nowMs).toISOString(), since: since.toISOString() };
  return { ...times, ...(await readQueues(engine, steps)), counted, scanned, hasMore, listCalls: visibility.calls };
}
