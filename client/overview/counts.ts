/**
 * Counts each operation's runs. Temporal groups a count only by status, so it would take a call for each operation.
 * Instead, one page of a list counts all the quiet operations, and only those that overflow it get a call of their own.
 */
import type { OperationCounts } from '../../contract/operating.js';
import type { CoarseStatus } from '../status/coarse-status.js';

export type Counts = Record<CoarseStatus, number>;

/** The two calls that counting needs. Each takes one turn of the list budget. */
export interface CountSource {
  /** One page of the runs of all operations but these. */
  page(except: string[]): Promise<{ runs: { operation: string; status: CoarseStatus }[]; hasMore: boolean }>;
  count(operation: string): Promise<Counts>;
}

export interface Counted {
  operations: Map<string, OperationCounts>;
  /** An operation that is not in the map may still have runs. */
  partial: boolean;
}

/** After a page that overflows, this many of its busiest operations are counted by themselves. */
const COUNTS_PER_PAGE = 5;

export const noRuns = (): Counts => ({ unfinished: 0, succeeded: 0, failed: 0, canceled: 0 });

/** Makes one call at a time, and after the first only while `mayCall` allows. */
export async function countRuns(source: CountSource, mayCall: () => boolean): Promise<Counted> {
  const exact = new Map<string, OperationCounts>();
  for (;;) {
    const { runs, hasMore } = await source.page([...exact.keys()]);
    const seen = new Map<string, OperationCounts>();
    for (const { operation, status } of runs) {
      const counts = seen.get(operation) ?? { operation, ...noRuns(), ...(hasMore && { partial: true as const }) };
      seen.set(operation, counts);
      counts[status]++;
    }
    const busiest = hasMore ? [...seen.values()].sort((one, other) => totalOf(other) - totalOf(one)) : [];
    for (const { operation } of busiest.slice(0, COUNTS_PER_PAGE)) {
      if (mayCall()) exact.set(operation, { operation, ...(await source.count(operation)) });
    }
    if (!hasMore || !mayCall()) return { operations: new Map([...seen, ...exact]), partial: hasMore };
  }
}

function totalOf({ unfinished, succeeded, failed, canceled }: Counts): number {
  return unfinished + succeeded + failed + canceled;
}
