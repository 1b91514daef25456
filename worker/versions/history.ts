/** What a run's history says about the code that the run is on. These functions are pure. */
import type { HistoryEvent } from '../../client/status/history.js';
import { isFaultOfCode } from '../../client/status/replay-problem.js';
import { buildIdIn } from '../../client/temporal-internals/build-id.js';
import { patchIdIn } from '../../client/temporal-internals/patch-marker.js';
import { type CodeChoice, fromPatchId, versionOfBuild } from '../../contract/temporal/code-marker.js';
import { STUCK_SIGNAL } from '../../contract/temporal/task-failures.js';
import { isFromCommand } from '../temporal-internals/task-events.js';

export interface RecordedCode {
  /** The version that last advanced the run. It is unknown if only the first release has, or no worker yet. */
  version?: string;
  /** The newest marker, unless a worker with another build id has advanced the run since. */
  marker?: CodeChoice;
  /** The build id of the worker that last advanced the run. */
  buildId?: string;
}

/**
 * A workflow task that recorded nothing does not count. Temporal's SDK can complete one without running the code, and
 * so before a worker has had the chance to add its marker.
 */
export function recordedCode(events: HistoryEvent[]): RecordedCode {
  let recorded: RecordedCode = {};
  let buildId = '';
  for (const event of events) {
    buildId = buildIdIn(event) ?? buildId;
    if (!isFromCommand(event)) continue;
    const marker = fromPatchId(patchIdIn(event));
    if (marker) recorded = { version: marker.version, marker, buildId };
    else if (buildId !== recorded.buildId) recorded = { version: versionOfBuild(buildId) ?? recorded.version, buildId };
  }
  return recorded;
}

/** Splits a history into what the run's code has acted on, and what has happened since. */
export function splitAtLastTask(events: HistoryEvent[]): { handled: HistoryEvent[]; unhandled: HistoryEvent[] } {
  const end = events.findLastIndex((event) => event.workflowTaskCompletedEventAttributes ?? isFromCommand(event)) + 1;
  return { handled: events.slice(0, end), unhandled: events.slice(end) };
}

/** Whether these unhandled events show that the run's code fails to take its next turn. */
export function showsFault(unhandled: HistoryEvent[]): boolean {
  return unhandled.some(
    ({ workflowTaskFailedEventAttributes: failed, workflowExecutionSignaledEventAttributes: signal }) =>
      signal?.signalName === STUCK_SIGNAL || (failed && isFaultOfCode(failed)),
  );
}
