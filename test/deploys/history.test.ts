import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { buildIdOf, fromPatchId, toPatchId } from '../../contract/temporal/code-marker.js';
import { TASK_FAILURE } from '../../contract/temporal/task-failures.js';
import { recordedCode, showsFault, splitAtLastTask } from '../../worker/versions/history.js';

const version = fc.constantFrom(...['a', 'b', 'c'].map((letter) => letter.repeat(32)));
const completed = (buildId) => ({ workflowTaskCompletedEventAttributes: { workerVersion: { buildId } } });
const command = { timerStartedEventAttributes: { workflowTaskCompletedEventId: 1 } };
const signal = { workflowExecutionSignaledEventAttributes: { signalName: 'go' } };
const marker = (choice) => ({
  markerRecordedEventAttributes: {
    markerName: 'core_patch',
    workflowTaskCompletedEventId: 1,
    details: { 'patch-data': { payloads: [{ data: Buffer.from(JSON.stringify({ id: toPatchId(choice, 7) })) }] } },
  },
});

test('a history names the code that last advanced the run, whichever workers did', () => {
  const turn = fc.record({ deployed: version, stays: fc.boolean(), isEmpty: fc.boolean(), hasOwnId: fc.boolean() });
  const property = fc.property(version, fc.array(turn), (first, turns) => {
    const events = [completed(buildIdOf(first)), command];
    let on = first;
    let last = { buildId: buildIdOf(first), deployed: first, on };
    for (const { deployed, stays, isEmpty, hasOwnId } of turns) {
      const buildId = hasOwnId ? buildIdOf(deployed) : 'set by the user';
      events.push(signal, completed(buildId));
      // The SDK completed this task by itself.
      if (isEmpty) continue;
      if (!stays) on = deployed;
      const isRecorded = last.buildId === buildId && last.deployed === deployed && last.on === on;
      const isImplied = hasOwnId && on === deployed && last.buildId !== buildId;
      if (!isRecorded && !isImplied)
        events.push(marker({ version: on, deployed, stayed: stays ? 'contract' : undefined }));
      events.push(command);
      last = { buildId, deployed, on };
    }
    expect(recordedCode(events).version).toBe(on);
  });
  fc.assert(property, { seed: 14, numRuns: 500 });
});

test("the first release's workers name no version, and erase none", () => {
  const old = [completed('@temporalio/worker@1.27.0+0123'), command];
  expect(recordedCode(old).version).toBeUndefined();
  expect(recordedCode([completed(buildIdOf('a'.repeat(32))), command, ...old]).version).toBe('a'.repeat(32));
  expect(fromPatchId('outlast-code-../../files-deployed-x-1')).toBeUndefined();
});

test("only a failure of the run's own code is a fault, and only since its last turn", () => {
  const failed = (message, cause = 14) => ({ workflowTaskFailedEventAttributes: { cause, failure: { message } } });
  const isFault = (...events) => showsFault(splitAtLastTask([completed('a'), command, ...events]).unhandled);
  expect(isFault(signal, failed('Unhandled Promise rejection: oops'))).toBe(true);
  expect(isFault(failed('Unhandled Promise rejection: oops'), completed('a'), signal)).toBe(false);
  const { stuck, ...others } = TASK_FAILURE;
  expect(isFault(failed(stuck))).toBe(true);
  for (const message of [...Object.values(others), 'no such function is exported'])
    expect(isFault(failed(message))).toBe(false);
  expect(isFault(failed('A signal arrived while the run was closing.', 1))).toBe(false);
});
