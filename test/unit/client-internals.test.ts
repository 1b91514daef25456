// Each test fails if an upgrade of Temporal's SDK removes something undocumented that the client or the CLI relies on.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { expect, test } from '@jest/globals';
import { defaultPayloadConverter } from '@temporalio/common';
import { msToTs } from '@temporalio/common/time';
import { optionalTsToMs } from '../../client/temporal-internals/timestamps.js';
import { parseWorkflowTaskMessage } from '../../client/temporal-internals/workflow-task-messages.js';

const { resolve } = createRequire(import.meta.url);
const sourceOf = (name: string, file: string) => readFileSync(join(dirname(resolve(name)), file), 'utf8');

test("the SDK's timestamp conversion can still be imported", () => {
  expect(optionalTsToMs(msToTs(2005))).toBe(2005);
  expect(optionalTsToMs(undefined)).toBeUndefined();
});

test("the SDK's error for a payload that it cannot decode is recognized", () => {
  let message = '';
  try {
    defaultPayloadConverter.fromPayload({ metadata: { encoding: Buffer.from('binary/other') } });
  } catch (error) {
    message = (error as Error).message;
  }
  expect(parseWorkflowTaskMessage(message).isUnknownEncoding).toBe(true);
});

test("the SDK's wording for an unhandled rejection is recognized", () => {
  expect(parseWorkflowTaskMessage(sourceOf('@temporalio/worker', 'workflow/vm-shared.js')).isUnhandledRejection).toBe(
    true,
  );
});

test('the SDK still loads the module by which an old protobufjs is detected', () => {
  expect(sourceOf('@temporalio/common', 'converter/protobuf-payload-converters.js')).toContain(
    'protobufjs/ext/protojson',
  );
});
