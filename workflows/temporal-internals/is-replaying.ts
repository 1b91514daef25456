import { workflowInfo } from '@temporalio/workflow';

/**
 * Whether the run is being replayed. The SDK calls this flag unsafe, because code that branches on it is not
 * deterministic. Use it only to decide whether to call `patched`, which returns what the history has recorded, or for a local
 * step's arguments, which the history does not hold.
 */
export function isReplaying(): boolean {
  return workflowInfo().unsafe.isReplaying;
}
