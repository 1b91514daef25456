import { AsyncResource } from 'node:async_hooks';
import { badOption, fields, name } from '../../contract/options/rules.js';
import { show } from '../../common/text.js';
import { closeResource, openResource } from './lifecycle.js';
import { declare } from './registry.js';

/** A value that steps share and that has to be opened, such as a connection pool. Create one with `resource()`. */
export interface Resource<Value> {
  /** Returns the value, and opens it first if it is not open. If opening fails, the next call tries again. */
  (): Promise<Value>;
  /**
   * Closes the resource if it is open. The next use opens it again. A worker closes its resources itself, so call this
   * only in a script, a test or a web process.
   */
  close(): Promise<void>;
}

/**
 * Declares something that steps share, such as a connection pool, an ORM or a dependency injection container. Call it at
 * the top level of a file. A worker opens every resource before it takes work, and closes them in reverse order after it
 * has drained. Any other process opens one on first use.
 *
 * @example
 * const db = resource(() => new Pool(), (pool) => pool.end());
 *
 * export const countUsers = step(async () => {
 *   const pool = await db();
 *   return (await pool.query('select count(*) from users')).rows[0].count;
 * });
 */
export function resource<Value>(
  open: () => Value,
  close?: (value: Awaited<Value>) => unknown,
): Resource<Awaited<Value>>;
/**
 * Declares a resource for the steps of one queue. Only workers that serve that queue open it before they take work. Any
 * other process opens it on first use.
 *
 * @example
 * const model = resource({ queue: 'gpu' }, () => loadModel());
 */
export function resource<Value>(
  options: { queue: string },
  open: () => Value,
  close?: (value: Awaited<Value>) => unknown,
): Resource<Awaited<Value>>;
export function resource(...given: unknown[]): Resource<unknown> {
  const hasOptions =
    typeof given[0] === 'object' && typeof given[1] === 'function' && Object.hasOwn(Object(given[0]), 'queue');
  const [options, open, close] = hasOptions ? given : [{}, ...given];
  fields({ queue: name })(options, { owner: 'resource()', path: [] });
  if (typeof open !== 'function' || (close !== undefined && typeof close !== 'function')) {
    throw badOption(
      `resource() takes functions, but was given ${show(typeof open === 'function' ? close : open)}.`,
      'Write resource(() => new Pool(), (pool) => pool.end()).',
    );
  }
  const origin = {};
  Error.captureStackTrace(origin, resource);
  // A pool outlives the step or request that first uses it, so its callbacks must not run in that async context.
  const context = new AsyncResource('outlast.resource');
  const declared = declare({
    origin,
    queue: (options as { queue?: string }).queue,
    open: () => open(),
    close: (value) => close?.(value),
    inOwnContext: (fn) => context.runInAsyncScope(fn),
  });
  const use = (): Promise<unknown> => openResource(declared);
  return Object.assign(use, { close: () => closeResource(declared) });
}
