import { RawValue } from '@temporalio/common';
import { NOT_FOR_FIRST_RELEASE } from './payload-converter.js';

/** An argument that keeps a worker of the first release from beginning a run. */
export function firstReleaseGuard(): RawValue {
  return RawValue.fromPayload({ metadata: { encoding: new TextEncoder().encode(NOT_FOR_FIRST_RELEASE) } });
}
