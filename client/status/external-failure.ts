import type { temporal } from '@temporalio/proto';
import type { OutlastError } from '../../contract/errors/outlast-error.js';
import { externalError } from '../../contract/temporal/external.js';
import { toOutlastError } from '../../contract/temporal/failure.js';
import type { Engine } from '../engine.js';
import { decodeFailure } from './history.js';

/** The error of an external step, as its operation sees it. Its details may be in any encoding, so they are left out. */
export async function decodeExternalFailure(
  engine: Engine,
  runId: string,
  name: string,
  failure?: temporal.api.failure.v1.IFailure | null,
): Promise<OutlastError | undefined> {
  if (!failure) return undefined;
  const { applicationFailureInfo: thrown } = failure;
  const bare = { ...failure, applicationFailureInfo: thrown && { ...thrown, details: undefined } };
  const error = await decodeFailure(engine, runId, bare);
  return externalError(name, error) ?? toOutlastError(error, 'step_failed');
}
