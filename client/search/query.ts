/** Turns a filter into a query for Temporal. */
import { abortable } from '../../common/abort.js';
import { show } from '../../common/text.js';
import { hasCode, OutlastError } from '../../contract/errors/outlast-error.js';
import { NAME } from '../../contract/ids.js';
import { LIST_STATUSES, type RunFilter, searchOf } from '../../contract/run-filter.js';
import { BUILT_IN } from '../../contract/temporal/formats.js';
import { INDEX_ATTRIBUTE } from '../../contract/temporal/tagging.js';
import type { Engine } from '../engine.js';
import { forgetRegistration, indexOf, requireIndex } from './index-attribute.js';

export interface Filter extends Omit<RunFilter, 'operation'> {
  /** Only runs of these operations. Without it, every run on the task queue matches. */
  operations?: string[];
  signal?: AbortSignal;
}

const FINAL_STATUSES = {
  succeeded: ['Completed'],
  failed: ['Failed', 'TimedOut'],
  canceled: ['Canceled', 'Terminated'],
};

/** Checks the filter, and calls `send` with its query. It returns `undefined` if no run can match. */
export async function withQueryOf<T>(
  engine: Engine,
  filter: Filter,
  send: (query: string) => Promise<T>,
): Promise<T | undefined> {
  const { operations, status, signal } = filter;
  if (status !== undefined && !LIST_STATUSES.includes(status)) {
    throw invalidParameter('status', status, `Use one of: ${LIST_STATUSES.join(', ')}.`);
  }
  const { tag, caller, parent, idPrefix, since, until } = searchOf(filter);
  const names = operations?.filter((name) => NAME.test(name));
  if (names?.length === 0) return undefined;

  const hashes = indexOf(engine, { tags: tag, caller });
  const clauses = [
    `TaskQueue = ${quote(engine.taskQueue)}`,
    names ? `WorkflowType IN (${names.map(quote).join(', ')})` : `WorkflowType NOT STARTS_WITH ${quote(BUILT_IN)}`,
    statusClause(status),
    ...hashes.map((hash) => `${INDEX_ATTRIBUTE} = ${quote(hash)}`),
    parent && `ParentWorkflowId = ${quote(parent)}`,
    idPrefix && `WorkflowId STARTS_WITH ${quote(idPrefix)}`,
    since && `StartTime >= ${quote(since)}`,
    until && `StartTime < ${quote(until)}`,
  ];
  const query = clauses.filter(Boolean).join(' AND ');
  if (hashes.length === 0) return send(query);

  await abortable(requireIndex(engine), signal);
  return send(query).catch(async (error: unknown) => {
    if (hasCode(error, 'invalid_request')) {
      // The attribute may have been removed a moment ago.
      forgetRegistration(engine);
      await abortable(requireIndex(engine), signal);
    }
    throw error;
  });
}

/**
 * "Unfinished" is written as "not ended". That includes `Paused` without naming it, which an older server would reject.
 */
export function statusClause(status: Filter['status']): string {
  if (status && status !== 'unfinished') return `ExecutionStatus IN (${FINAL_STATUSES[status].map(quote).join(', ')})`;
  const leftOut = ['ContinuedAsNew', ...(status ? Object.values(FINAL_STATUSES).flat() : [])];
  return leftOut.map((each) => `ExecutionStatus != ${quote(each)}`).join(' AND ');
}

export function quote(text: string): string {
  return `'${text.replace(/['\\]/g, '\\$&')}'`;
}

export function invalidParameter(name: string, value: unknown, fix: string): OutlastError {
  return new OutlastError('invalid_request', `The ${name} ${show(value)} is not valid.`, { fix });
}
