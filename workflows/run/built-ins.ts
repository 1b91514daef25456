import { scheduleActivity, scheduleLocalActivity } from '@temporalio/workflow';
import { BUILT_IN, type BuiltIns } from '../../contract/temporal/formats.js';
import { currentRunScope } from './run-scope.js';

const retry = { initialInterval: 200, maximumInterval: 10_000 };

/** Runs one of Outlast's own steps in the worker that is advancing the run. It is retried until it returns a result. */
export function builtIn<Name extends keyof BuiltIns>(
  name: Name,
  ...args: { [Index in keyof Parameters<BuiltIns[Name]>]: unknown } & unknown[]
): ReturnType<BuiltIns[Name]> {
  const options = { startToCloseTimeout: 60_000, localRetryThreshold: 1000, retry };
  const schedule = (): Promise<unknown> => scheduleLocalActivity(BUILT_IN + name, args, options);
  return (currentRunScope()?.taskClock.around(schedule) ?? schedule()) as ReturnType<BuiltIns[Name]>;
}

/** Resolves once all that the run has done so far is in its history. */
export function recorded(): Promise<void> {
  return scheduleActivity(`${BUILT_IN}record`, [], { startToCloseTimeout: 3000, retry });
}
