/** Over HTTP/1.1 a browser opens six connections to a host. If event streams took them all, the page would hang. */
import { abortable } from '../common/abort.js';

const MAX_LASTING = 3;
let lasting = 0;
let lastTurn: Promise<unknown> = Promise.resolve();

export function hasFreeConnection(): boolean {
  return lasting < MAX_LASTING;
}

/** Counts a connection as taken for as long as `source` is read. */
export async function* holdingConnection<T>(source: AsyncIterable<T>): AsyncGenerator<T, void> {
  lasting++;
  try {
    yield* source;
  } finally {
    lasting--;
  }
}

/** Reads `source` after the sources that came before it have ended, so that they all need only one more connection. */
export async function* inTurn<T>(source: AsyncIterable<T>, signal: AbortSignal): AsyncGenerator<T, void> {
  const before = lastTurn;
  let endTurn = (): void => {};
  const turn = new Promise<void>((resolve) => (endTurn = resolve));
  lastTurn = before.then(() => turn);
  try {
    await abortable(before, signal);
    yield* source;
  } finally {
    endTurn();
  }
}
