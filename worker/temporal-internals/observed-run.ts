import type { Workflow } from '@temporalio/worker/lib/workflow/interface';
import { MEMO, type RunState } from '../../contract/temporal/formats.js';
import { payloadConverter } from '../../contract/temporal/payload-converter.js';
import { QUESTION_MEMO, type QuestionRecord } from '../../contract/temporal/questions.js';
import { replayingMarkers } from './code-markers.js';

/** How the replay of a history ended. */
export interface Replayed {
  /** Why the history does not match the code. */
  failure?: string;
  /** The last state that the code wrote to the memo. Temporal's SDK does not compare that with the history. */
  state?: RunState;
  /** What the code recorded about its questions, which the SDK does not compare either. */
  questions?: QuestionRecord[];
}

/** A run that is only being replayed. Each state that it writes is noted in `replayed`. */
export function observedRun(workflow: Workflow, replayed: Replayed): Workflow {
  const replaying = replayingMarkers(workflow);
  return {
    ...replaying,
    async activate(activation) {
      const completion = await replaying.activate(activation);
      for (const { modifyWorkflowProperties } of completion.successful?.commands ?? []) {
        const { [MEMO.state]: state, [QUESTION_MEMO.record]: question } =
          modifyWorkflowProperties?.upsertedMemo?.fields ?? {};
        if (question) (replayed.questions ??= []).push(payloadConverter.fromPayload(question));
        if (state) replayed.state = payloadConverter.fromPayload<RunState>(state);
      }
      return completion;
    },
  };
}
