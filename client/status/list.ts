import { LIST_STATUSES, type ListOptions, type RunPage } from '../../contract/client.js';
import { OutlastError } from '../../contract/errors.js';
import { NAME } from '../../contract/ids.js';
import type { Run } from '../../contract/run.js';
import { BUILT_IN } from '../../contract/temporal/formats.js';
import { compact } from '../../contract/values/compact.js';
import { show } from '../../contract/values/text.js';
import { sha256 } from '../../storage/hash.js';
import { callTemporal } from '../call.js';
import type { Engine } from '../engine.js';
import { decodeExecution } from './execution.js';
import { readRun } from './read.js';
import { toRun } from './to-run.js';

export interface ListFilter extends Omit<ListOptions, 'operation'> {
  /** Only runs of these. Without it, every run on the task queue. */
  operations?: string[];
}

const MAX_LIMIT = 200;
const CHECKSUM_LENGTH = 6;

const TEMPORAL_STATUSES = {
  unfinished: ['Running'],
  succeeded: ['Completed'],
  failed: ['Failed', 'TimedOut'],
  canceled: ['Canceled', 'Terminated'],
};

/** Unfinished runs first, newest first; then the others, by when they finished. That order is Temporal's. */
export async function listRuns(engine: Engine, filter: ListFilter): Promise<RunPage> {
  const { operations, status, limit = 50, cursor, signal } = filter;
  if (status !== undefined && !LIST_STATUSES.includes(status)) {
    throw invalid('status', status, `Use one of: ${LIST_STATUSES.join(', ')}.`);
  }
  if (!Number.isInteger(limit) || limit < 1 || limit > MAX_LIMIT) {
    throw invalid('limit', limit, `Give a whole number from 1 to ${MAX_LIMIT}.`);
  }
  const names = operations?.filter((name) => NAME.test(name));
  if (names?.length === 0) return { runs: [] };

  const query = [
    `TaskQueue = ${quote(engine.taskQueue)}`,
    names ? `WorkflowType IN (${names.map(quote).join(', ')})` : `WorkflowType NOT STARTS_WITH ${quote(BUILT_IN)}`,
    status
      ? `ExecutionStatus IN (${TEMPORAL_STATUSES[status].map(quote).join(', ')})`
      : "ExecutionStatus != 'ContinuedAsNew'",
  ].join(' AND ');
  const page = await callTemporal(engine, { signal }, () =>
    engine.temporal.workflowService.listWorkflowExecutions({
      namespace: engine.namespace,
      query,
      pageSize: limit,
      nextPageToken: cursor ? pageTokenOf(cursor) : undefined,
    }),
  );
  const executions = await Promise.all(page.executions.map((info) => decodeExecution(engine, info)));
  return compact({
    runs: executions.map((execution) => toRun(execution, Date.now())),
    cursor: page.nextPageToken?.length ? cursorOf(page.nextPageToken) : undefined,
  });
}

/** The newest run that succeeded, with its result. */
export async function latestRun(engine: Engine, operation: string, signal?: AbortSignal): Promise<Run> {
  const { runs } = await listRuns(engine, { operations: [operation], status: 'succeeded', limit: 1, signal });
  if (runs[0]) return readRun(engine, runs[0].id, signal);
  throw new OutlastError('run_not_found', `No run of ${show(operation)} has succeeded yet.`, {
    fix: 'Start one, or wait for its schedule.',
  });
}

/** Temporal answers a damaged page token as if it were down, so a cursor carries a checksum. */
function cursorOf(pageToken: Uint8Array): string {
  return sha256(pageToken).slice(0, CHECKSUM_LENGTH) + Buffer.from(pageToken).toString('base64url');
}

function pageTokenOf(cursor: string): Uint8Array {
  const pageToken = Buffer.from(String(cursor).slice(CHECKSUM_LENGTH), 'base64url');
  if (cursorOf(pageToken) === cursor) return pageToken;
  throw invalid('cursor', cursor, 'Pass the cursor of the page before, unchanged.');
}

function quote(text: string): string {
  return `'${text.replace(/['\\]/g, '\\$&')}'`;
}

function invalid(name: string, value: unknown, fix: string): OutlastError {
  return new OutlastError('invalid_request', `The ${name} ${show(value)} is not valid.`, { fix });
}
