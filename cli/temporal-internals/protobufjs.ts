/**
 * Temporal has protobufjs 8 as a peer dependency. With --legacy-peer-deps npm ignores that, so in a project that has
 * version 7 already, which gRPC brings, Temporal gets that one. Only the project's own package.json can prevent it.
 */
import { createRequire } from 'node:module';
import { OutlastError } from '../../contract/errors/outlast-error.js';

const ONLY_IN_VERSION_8 = 'protobufjs/ext/protojson';

export function temporalHasOldProtobufjs(): boolean {
  const temporal = createRequire(import.meta.url).resolve('@temporalio/common');
  try {
    createRequire(temporal).resolve(ONLY_IN_VERSION_8);
    return false;
  } catch {
    return true;
  }
}

/** Replaces the error that Temporal then throws as it loads. Any other error is returned as it is. */
export function explainOldProtobufjs(error: unknown): unknown {
  if (!(error instanceof Error) || !error.message.startsWith(`Cannot find module '${ONLY_IN_VERSION_8}'`)) return error;
  return oldProtobufjs(error);
}

export function oldProtobufjs(cause?: unknown): OutlastError {
  return new OutlastError('install_failed', 'Temporal needs protobufjs 8, but was installed beside an older version.', {
    fix: 'Run: npm install --legacy-peer-deps protobufjs@8. Packages that need the older version keep their own copy.',
    cause,
  });
}
