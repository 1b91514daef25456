import { formatMs } from '../../contract/duration.js';
import { hasCode, OutlastError } from '../../contract/errors/outlast-error.js';
import type { Log } from '../../contract/log.js';
import { messageOf } from '../../common/text.js';
import { settlesWithin } from '../../common/abort.js';
import { runningStep } from '../running-step.js';
import { type DeclaredResource, placeOf, registry } from './registry.js';

/** How long one resource may take to close before the next is closed anyway. */
export const CLOSE_MS = 5000;

/** Resolves to the resource's value. Concurrent calls open it only once. */
export async function openResource(resource: DeclaredResource): Promise<unknown> {
  // A step that outlives its worker would otherwise open it again, and nothing would close it.
  if (!resource.value && (registry.closing || (registry.hasStopped && runningStep()))) {
    throw failure(resource, 'was used after its worker had closed it.', 'End the step when ctx.signal is aborted.');
  }
  const opener = registry.opener.getStore();
  const waiter = opener?.value && !registry.opened.has(opener) ? opener : undefined;
  if (waiter && leadsTo(resource, waiter)) {
    throw failure(
      resource,
      `cannot open, because it waits for ${resource === waiter ? 'itself' : `the one at ${placeOf(waiter)}, which waits for it`}.`,
      'Break the circle: use the resource in a step, not while it opens.',
    );
  }
  waiter?.waitsFor.add(resource);
  try {
    return await (resource.value ??= begin(resource));
  } finally {
    waiter?.waitsFor.delete(resource);
  }
}

function begin(resource: DeclaredResource): Promise<unknown> {
  const open = (): unknown => resource.inOwnContext(() => registry.opener.run(resource, () => resource.open()));
  return Promise.resolve()
    .then(open)
    .then(
      (value) => {
        registry.opened.add(resource);
        return value;
      },
      (error: unknown) => {
        resource.value = undefined;
        // The error already names the resource that failed, which this resource uses.
        if (hasCode(error, 'resource_failed')) throw error;
        throw failure(
          resource,
          `could not be opened: ${reasonOf(error)}`,
          'Check its settings, and that what it connects to is running.',
          error,
        );
      },
    );
}

function leadsTo(from: DeclaredResource, to: DeclaredResource): boolean {
  return from === to || [...from.waitsFor].some((next) => leadsTo(next, to));
}

/** Closes the resource, after waiting for it to finish opening. Rejects with whatever the resource's `close` throws. */
export async function closeResource(resource: DeclaredResource): Promise<void> {
  const value = await resource.value?.catch(() => undefined);
  if (!registry.opened.delete(resource)) return;
  resource.value = undefined;
  await resource.close(value);
}

/** The resources that are open or opening, in the order in which to close them. */
export function resourcesInUse(): DeclaredResource[] {
  const opening = registry.declared.filter((each) => each.value && !registry.opened.has(each));
  return [...opening, ...[...registry.opened].reverse()];
}

/**
 * Closes each resource in use, except those in `keep`. A resource that throws or hangs is logged, and the rest still
 * close.
 */
export function closeResources(log: Pick<Log, 'error'>, keep: DeclaredResource[] = []): Promise<void> {
  async function closeEach(): Promise<void> {
    for (const resource of resourcesInUse().filter((each) => !keep.includes(each))) {
      const closing = closeResource(resource).catch((error: unknown) =>
        log.error(`${placeOf(resource)}: The resource could not be closed: ${reasonOf(error)}`, { error }),
      );
      if (await settlesWithin(closing, CLOSE_MS)) continue;
      const [state, fix] = resource.value
        ? ['opening', 'Check that what it connects to can be reached.']
        : ['closing', 'Check that every step returns what it borrows from it, such as a connection.'];
      log.error(`${placeOf(resource)}: The resource was still ${state} after ${formatMs(CLOSE_MS)}.`, { fix });
    }
  }
  return (registry.closing ??= closeEach().finally(() => (registry.closing = undefined)));
}

function failure(resource: DeclaredResource, what: string, fix: string, cause?: unknown): OutlastError {
  return new OutlastError('resource_failed', `${placeOf(resource)}: The resource ${what}`, { fix, cause });
}

/** A refused connection to a name with several addresses is an `AggregateError` with no message of its own. */
function reasonOf(error: unknown): string {
  const { message, errors } = Object(error) as Partial<AggregateError>;
  return !message && Array.isArray(errors) ? errors.map(messageOf).join('; ') : messageOf(error);
}
