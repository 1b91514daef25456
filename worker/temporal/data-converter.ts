import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { DataConverter, PayloadCodec } from '@temporalio/common';
import type { Engine } from '../../client/engine.js';
import { revealFailure } from '../../client/status/problem.js';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import { lineageOf } from '../../contract/ids.js';
import { TASK_FAILURE } from '../../contract/temporal/task-failures.js';
import { messageOf } from '../../common/text.js';

export const PAYLOAD_CONVERTER = fileURLToPath(
  new URL('../../contract/temporal/payload-converter.js', import.meta.url),
);
/** Temporal loads it with `require`, which under jest takes only the CommonJS copy. That copy has loaded its own already. */
const REQUIRED_CONVERTER =
  typeof __dirname === 'string' ? join(__dirname, '../../contract/temporal/payload-converter.js') : PAYLOAD_CONVERTER;

/** How a Temporal worker converts payloads. `onFailure` is called with the id of the run whose value a codec failed on. */
export function dataConverterOf({ converter }: Engine, onFailure?: (runId: string) => void): DataConverter {
  const labeled =
    (codec: PayloadCodec, method: keyof PayloadCodec): PayloadCodec[keyof PayloadCodec] =>
    (payloads, context) =>
      codec[method](payloads, context).catch((cause: unknown) => {
        if (context && context.type !== 'nexus' && context.workflowId) onFailure?.(context.workflowId);
        if (cause instanceof OutlastError) throw cause;
        // A failed workflow task keeps only a message, so that is how a status tells a codec's error from the code's.
        throw new Error(`${TASK_FAILURE.codec} ${messageOf(cause)}`, { cause });
      });
  return {
    payloadConverterPath: REQUIRED_CONVERTER,
    payloadCodecs: converter.payloadCodecs.map((codec) => ({
      encode: labeled(codec, 'encode'),
      decode: labeled(codec, 'decode'),
    })),
  };
}

/** For a live worker: makes sure that a codec's failure shows in the status of the run that it stops. */
export function revealingFailures(engine: Engine): (runId: string) => void {
  const inProgress = new Set<string>();
  return (runId) => {
    // A child's result is read in its parent's workflow task.
    for (const id of lineageOf(runId).slice(0, 2)) {
      if (inProgress.has(id)) continue;
      inProgress.add(id);
      void Promise.allSettled([revealFailure(engine, id)]).then(() => inProgress.delete(id));
    }
  };
}
