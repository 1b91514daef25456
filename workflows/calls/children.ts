import { hasCode } from '../../contract/errors/outlast-error.js';
import { childId } from '../../contract/ids.js';
import { WORKFLOW_TASK_MS } from '../../contract/limits.js';
import { badOption } from '../../contract/options/rules.js';
import { type Envelope, FORMAT, MEMO, type RunFacts } from '../../contract/temporal/formats.js';
import { budgeted } from '../../contract/temporal/payload-converter.js';
import { type Restart, seedGuard } from '../../contract/temporal/seed.js';
import { compact } from '../../common/compact.js';
import { digestOfJson } from '../../contract/values/digest.js';
import { toJson } from '../../contract/values/json.js';
import { Snapshot } from '../../contract/values/pack.js';
import { resumedRunOf } from '../resume/resumed-run.js';
import { orderFacts, orderOptions } from '../run/order.js';
import type { RunScope } from '../run/run-scope.js';
import { tagFacts } from '../run/tags.js';
import { executeChildRun } from './execute-child.js';
import { showingPausesOf } from './paused-steps.js';

/** The name of an operation, a task or a bare contract. */
export function operationName(value: unknown): string | undefined {
  const name = typeof value === 'object' && value !== null && 'name' in value ? value.name : undefined;
  return typeof name === 'string' ? name : undefined;
}

/** The child validates its own input, so the contract that applies is the one deployed when the child starts. */
export function callChild(runScope: RunScope, operation: unknown, given: unknown): Promise<unknown> {
  const name = operationName(operation);
  const input = Snapshot.of(given);
  const resumed = resumedRunOf(runScope);
  if (!resumed?.isMatching || name === undefined || input.failure) return beginChild(runScope, name, input);
  const key = { kind: 'child', name, digest: digestOfJson(input.packed.json) } as const;
  return runScope.guard(() =>
    resumed.call<Restart>(key, ({ nth, from }) =>
      beginChild(runScope, name, from ? Snapshot.of(from.input) : input, nth, from?.envelope).catch(
        (error: unknown) => {
          // The operation must not take this for an error of the child's own work, and go on without it.
          if (from && hasCode(error, 'cannot_resume')) runScope.stop(error);
          throw error;
        },
      ),
    ),
  );
}

function beginChild(
  runScope: RunScope,
  name: string | undefined,
  input: Snapshot,
  nth?: number,
  resumed?: Restart['envelope'],
): Promise<unknown> {
  return runScope.call({ name: name ?? 'run.call', argument: input }, (shielded) => {
    if (name === undefined) {
      throw badOption('The first argument of run.call is not an operation or a task.', 'Call a step like a function.');
    }
    const number = nth ?? runScope.next('child');
    const workflowId = childId(runScope.id, number);
    return runScope.whilePending({ name, awaited: true }, () =>
      runScope.budget.admit((inlineBytes) => {
        const envelope: Envelope = compact({
          v: FORMAT,
          inlineBytes,
          keyBase: runScope.keyBase && childId(runScope.keyBase, number),
          publicUrl: runScope.envelope.publicUrl,
          deadlineAtMs: shielded ? undefined : runScope.deadlineAtMs,
          ...resumed,
        });
        const facts: RunFacts = compact({
          v: FORMAT,
          caller: runScope.facts.caller,
          shielded: shielded || undefined,
          ...orderFacts(runScope),
          ...tagFacts(runScope),
          trace: runScope.trace.forChild(),
        });
        const running = executeChildRun(runScope, name, {
          workflowId,
          workflowTaskTimeout: WORKFLOW_TASK_MS,
          args: [budgeted(toJson(input), inlineBytes, `The input of "${name}"`), envelope, ...seedGuard(envelope)],
          ...orderOptions(runScope),
          memo: { [MEMO.facts]: facts },
          cancellationType: 'WAIT_CANCELLATION_COMPLETED',
          // This lets a child roll back even when its parent is terminated.
          parentClosePolicy: 'REQUEST_CANCEL',
        });
        return showingPausesOf(runScope, workflowId, running);
      }),
    );
  });
}
