import { ApplicationFailure } from '@temporalio/common';
import type { temporal } from '@temporalio/proto';
import { compact } from '../../common/compact.js';
import type { RunError } from '../../contract/errors/outlast-error.js';
import type { InspectedError } from '../../contract/inspection.js';
import { isPostponed } from '../../contract/temporal/failure.js';
import { causeLines } from '../../contract/values/causes.js';
import type { Engine } from '../engine.js';
import { decodeFailure } from '../status/history.js';

export type Failure = temporal.api.failure.v1.IFailure;

const MAX_CAUSES = 10;
/** The frames through which Outlast calls a step. They are the same for every error, and would be most of its stack. */
const OWN_FRAME =
  /\n +at .*(node:async_hooks|[/\\]dist[/\\](cjs[/\\])?(activities[/\\](attempt[/\\](try-step|tries|local|attempt-span)|running-step|isolate[/\\]child)|worker[/\\]steps[/\\]runnable-steps)\.js).*/g;

export function withoutOwnFrames(stack: string): string {
  return stack.replace(OWN_FRAME, '');
}

/** Adds the stack and the causes of the failure that carried the error. An external step's details are not read. */
export async function inspectError(
  engine: Engine,
  runId: string,
  error: RunError | undefined,
  failure: Failure | null | undefined,
  isExternal: boolean,
): Promise<InspectedError | undefined> {
  if (!error || !failure) return error;
  const read = (link: Failure, withDetails = false): Promise<Error | undefined> => {
    const { applicationFailureInfo: info } = link;
    const bare = { ...link, cause: undefined, applicationFailureInfo: info && { ...info, details: undefined } };
    return decodeFailure(engine, runId, withDetails ? link : bare);
  };
  const thrown = await read(failure, !isExternal);
  // The error is an earlier attempt's, of which only the heartbeat has kept a summary.
  if (isPostponed(thrown)) return error;

  // A final failure has a summary with each cause's fields. Any other has only Temporal's short chain.
  const details = thrown instanceof ApplicationFailure ? thrown.details?.[0] : undefined;
  const causes = causeLines((details as { cause?: unknown } | undefined)?.cause);
  const hasSummary = causes.length > 0;
  for (let link = failure.cause; link && !hasSummary && causes.length < MAX_CAUSES; link = link.cause) {
    const cause = await read(link);
    if (!isPostponed(cause))
      causes.push([link.applicationFailureInfo?.type, cause?.message].filter(Boolean).join(': '));
  }
  // Outlast wraps a thrown error in one with the same message, and that is no cause to the user.
  if (causes[0]?.replace(/^[^:]*: /, '') === error.message) causes.shift();
  return compact({
    ...error,
    stack: withoutOwnFrames(thrown?.stack ?? '') || undefined,
    causes: causes.length > 0 ? causes : undefined,
  });
}
