/** What Outlast assumes about the way that Temporal's SDK converts errors to failures and back. */
import type { ApplicationFailure } from '@temporalio/common';

/** The SDK sets `failure` only on an error that it has decoded, and never on one that code has constructed. */
export function cameThroughTemporal(error: ApplicationFailure): boolean {
  return Boolean(error.failure);
}

/** The SDK uses the class name of an ordinary error as the failure's type, and a class name is not an error code. */
export function looksLikeAClass(type: string): boolean {
  return type.endsWith('Error');
}
