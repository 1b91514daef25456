// Temporal allows a whole namespace only some tens of list calls a second, so a process shares and paces its own.
import type { temporal } from '@temporalio/proto';
import { abortable, delay } from '../../common/abort.js';
import { Pace } from '../../common/pace.js';
import { show } from '../../common/text.js';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import { callTemporal } from '../call.js';
import type { Engine } from '../engine.js';

type Page = temporal.api.workflowservice.v1.ListWorkflowExecutionsResponse;

const VARIABLE = 'OUTLAST_LISTS_PER_SECOND';
const DEFAULT_PER_SECOND = 5;
const BURST = 10;
const MAX_WAIT_MS = 30_000;

/** One pace for each namespace, which both copies of the package share. */
const paces = ((globalThis as Record<symbol, unknown>)[Symbol.for('outlast.listPaces')] ??= new Map()) as Map<
  string,
  Pace
>;
/** Pages are shared only within an engine, because another may have other credentials. */
const unsentByEngine = new WeakMap<Engine, Map<string, Promise<Page>>>();

/**
 * Lists one page. Callers with the same request share a call, but only one that has not been sent yet, so the page is
 * never older than the caller's request. The page is shared too, and must not be changed.
 */
export function listPage(
  engine: Engine,
  request: { query: string; pageSize: number; nextPageToken?: Uint8Array },
  signal?: AbortSignal,
): Promise<Page> {
  signal?.throwIfAborted();
  const unsent = unsentByEngine.get(engine) ?? new Map<string, Promise<Page>>();
  unsentByEngine.set(engine, unsent);
  const key = JSON.stringify([
    request.query,
    request.pageSize,
    Buffer.from(request.nextPageToken ?? []).toString('base64'),
  ]);
  const send = (): Promise<Page> =>
    engine.temporal.workflowService.listWorkflowExecutions({ namespace: engine.namespace, ...request });
  const page =
    unsent.get(key) ??
    listTurn(engine)
      .finally(() => unsent.delete(key))
      .then(() => callTemporal(engine, {}, send));
  unsent.set(key, page);
  return abortable(page, signal);
}

/** Counts the workflows that match a query. */
export async function countMatches(engine: Engine, query: string, signal?: AbortSignal): Promise<number> {
  await listTurn(engine, signal);
  const { count } = await callTemporal(engine, { signal }, () =>
    engine.temporal.workflowService.countWorkflowExecutions({ namespace: engine.namespace, query }),
  );
  return Number(count);
}

/** Waits until the budget allows one more call that lists or counts workflows. */
export async function listTurn(engine: Engine, signal?: AbortSignal): Promise<void> {
  const name = JSON.stringify([engine.connectionOptions.address, engine.namespace]);
  const pace = paces.get(name) ?? new Pace(listsPerSecond(), BURST);
  paces.set(name, pace);
  if (pace.waitMs() > MAX_WAIT_MS) {
    throw new OutlastError('unavailable', `Too many different lists are waiting, at ${pace.perSecond} a second.`, {
      fix: `Try again later. If Temporal allows more list calls, raise ${VARIABLE}.`,
    });
  }
  const waitMs = pace.take();
  if (waitMs > 0) await abortable(delay(waitMs, engine.closing.signal), signal);
}

export function listsPerSecond(): number {
  const text = process.env[VARIABLE]?.trim();
  const perSecond = text ? Number(text) : DEFAULT_PER_SECOND;
  if (perSecond > 0 && Number.isFinite(perSecond)) return perSecond;
  throw new OutlastError('invalid_option', `${VARIABLE} cannot be ${show(text)}.`, {
    fix: 'Give a number above 0, such as 5 or 0.5.',
  });
}
