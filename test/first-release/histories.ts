import assert from 'node:assert/strict';
import proto from '@temporalio/proto';
import type { Deployment } from './deployment.js';

const { WorkflowTaskFailedCause } = proto.temporal.api.enums.v1;
/** All that the first release records. Never add to it. */
const OLD_MARKERS = ['core_local_activity', 'outlast-failed'];
/** Temporal itself fails a task when events arrive as the run ends, when many arrive at once, and on a terminate. */
const HARMLESS_CAUSES = [
  WorkflowTaskFailedCause.WORKFLOW_TASK_FAILED_CAUSE_UNHANDLED_COMMAND,
  WorkflowTaskFailedCause.WORKFLOW_TASK_FAILED_CAUSE_FORCE_CLOSE_COMMAND,
];

/** Holds every workflow on the task queue, including children and lanes, to the rules for the release that began it. */
export async function checkHistories(deployment: Deployment): Promise<void> {
  const faults: string[] = [];
  let checked = 0;
  const query = `TaskQueue = '${deployment.taskQueue}'`;
  for await (const { workflowId, runId, type } of deployment.workflow.list({ query })) {
    const events = await deployment.events(workflowId, runId);
    const [beganBy, ...later] = deployment.advancedBy(events);
    const fault = (what: string) => faults.push(`${type} ${workflowId}, begun by the ${beganBy} release: ${what}`);
    const newMarkers = markersIn(events).filter((marker) => !OLD_MARKERS.includes(marker));
    if (beganBy === 'old') {
      for (const marker of newMarkers) fault(`it has the marker ${marker}`);
      const upserts = events.filter(({ upsertWorkflowSearchAttributesEventAttributes: upsert }) => upsert);
      if (JSON.stringify(upserts).includes('OutlastIndex')) fault('it has updated its tags');
      for (const message of taskFailuresIn(events)) fault(`a workflow task failed: ${message}`);
    } else if (beganBy === 'new' && !type.startsWith('outlast')) {
      if (!newMarkers.includes('outlast-revision-2')) fault('it lacks the marker outlast-revision-2');
      if (later.includes('old')) fault('an old worker advanced it');
      if (deployment.effects(workflowId).some(({ release }) => release === 'old')) fault('an old worker ran a step');
    }
    checked++;
  }
  assert.deepEqual(faults, []);
  assert(checked > 0, 'No workflow was listed.');
}

function markersIn(events): string[] {
  return events.flatMap(({ markerRecordedEventAttributes: marker }) => {
    if (marker?.markerName !== 'core_patch') return marker?.markerName ?? [];
    return JSON.parse(Buffer.from(marker.details['patch-data'].payloads[0].data).toString()).id;
  });
}

function taskFailuresIn(events): string[] {
  return events.flatMap(({ workflowTaskFailedEventAttributes: task }) =>
    task && !HARMLESS_CAUSES.includes(task.cause) ? [task.failure?.message ?? WorkflowTaskFailedCause[task.cause]] : [],
  );
}
