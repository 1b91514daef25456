/** Enough to keep Temporal busy, and few enough to stay under a namespace's rate limit. */
const BATCH_SIZE = 25;

/** Like `Promise.all` over `items.map(work)`, for lists that can hold thousands of runs. */
export async function inBatches<Item, Result>(items: Item[], work: (item: Item) => Promise<Result>): Promise<Result[]> {
  const results: Result[] = [];
  for (let from = 0; from < items.length; from += BATCH_SIZE) {
    results.push(...(await Promise.all(items.slice(from, from + BATCH_SIZE).map(work))));
  }
  return results;
}
