/** The overview's calls that list or count workflows. */
import { defaultPayloadConverter } from '@temporalio/common';
import type { temporal } from '@temporalio/proto';
import { BUILT_IN } from '../../contract/temporal/formats.js';
import { callTemporal } from '../call.js';
import type { Engine } from '../engine.js';
import { quote, statusClause } from '../search/query.js';
import type { CoarseStatus } from '../status/coarse-status.js';
import { listPage, listTurn } from '../status/list-budget.js';
import { type CountSource, noRuns } from './counts.js';

export type ListedRun = temporal.api.workflow.v1.IWorkflowExecutionInfo;

/** The most that Temporal returns at once. */
const PAGE_SIZE = 1000;

/** Temporal's final statuses. A list gives them as numbers, and a count and a query by name. */
const ENDINGS = [
  { number: 2, name: 'Completed', status: 'succeeded' },
  { number: 3, name: 'Failed', status: 'failed' },
  { number: 4, name: 'Canceled', status: 'canceled' },
  { number: 5, name: 'Terminated', status: 'canceled' },
  { number: 7, name: 'TimedOut', status: 'failed' },
] as const;

export class Visibility implements CountSource {
  /** How many turns it has taken from the list budget. */
  calls = 0;
  /** The app's runs. A clause for their status leaves out the earlier generations of a continued run. */
  private readonly runs: string;
  private readonly lately: string;

  constructor(
    private readonly engine: Engine,
    since: Date,
  ) {
    this.runs = `TaskQueue = ${quote(engine.taskQueue)} AND WorkflowType NOT STARTS_WITH ${quote(BUILT_IN)}`;
    this.lately = `${this.runs} AND ((${statusClause('unfinished')}) OR (${statusClause(undefined)} AND CloseTime > ${quote(since.toISOString())}))`;
  }

  unfinished(): Promise<{ runs: ListedRun[]; hasMore: boolean }> {
    return this.list(`${this.runs} AND ${statusClause('unfinished')}`);
  }

  async page(except: string[]): ReturnType<CountSource['page']> {
    const others = except.length > 0 ? ` AND WorkflowType NOT IN (${except.map(quote).join(', ')})` : '';
    const { runs, hasMore } = await this.list(this.lately + others);
    return {
      runs: runs.map(({ type, status }) => ({ operation: type?.name ?? '', status: statusOf(status) })),
      hasMore,
    };
  }

  async count(operation: string): ReturnType<CountSource['count']> {
    const { engine } = this;
    const query = `${this.lately} AND WorkflowType = ${quote(operation)} GROUP BY ExecutionStatus`;
    this.calls++;
    await listTurn(engine);
    const { groups } = await callTemporal(engine, {}, () =>
      engine.temporal.workflowService.countWorkflowExecutions({ namespace: engine.namespace, query }),
    );
    const counts = noRuns();
    for (const { groupValues, count } of groups) {
      counts[statusOf(defaultPayloadConverter.fromPayload<string>(groupValues?.[0] ?? {}))] += Number(count);
    }
    return counts;
  }

  private async list(query: string): Promise<{ runs: ListedRun[]; hasMore: boolean }> {
    this.calls++;
    const { executions, nextPageToken } = await listPage(this.engine, { query, pageSize: PAGE_SIZE });
    // Temporal may list a new generation before it has marked the previous one as continued.
    const keyOf = ({ execution, status }: ListedRun): unknown =>
      statusOf(status) === 'unfinished' ? execution?.workflowId : execution;
    return {
      runs: [...new Map(executions.map((run) => [keyOf(run), run])).values()],
      hasMore: nextPageToken.length > 0,
    };
  }
}

function statusOf(temporals: unknown): CoarseStatus {
  return ENDINGS.find(({ number, name }) => temporals === number || temporals === name)?.status ?? 'unfinished';
}
