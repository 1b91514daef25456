import type { Workflow } from '@temporalio/worker/lib/workflow/interface';
import { MEMO, type RunState } from '../../contract/temporal/formats.js';
import { payloadConverter } from '../../contract/temporal/payload-converter.js';
import { replayingMarkers } from './code-markers.js';

/** How the replay of a history ended. */
export interface Replayed {
  /** Why the history does not match the code. */
  failure?: string;
  /** The last state that the code wrote to the memo. Temporal's SDK does not compare that with the history. */
  state?: RunState;
}

/** A run that is only being replayed. Each state that it writes is noted in `replayed`. */
export function observedRun(workflow: Workflow, replayed: Replayed): Workflow {
  const replaying = replayingMarkers(workflow);
  return {
    ...replaying,
    async activate(activation) {
      const completion = await replaying.activate(activation);
      for (const { modifyWorkflowProperties } of completion.successful?.commands ?? []) {
        const state = modifyWorkflowProperties?.upsertedMemo?.fields?.[MEMO.state];
        if (state) replayed.state = payloadConverter.fromPayload<RunState>(state);
      }
      return completion;
    },
  };
}
