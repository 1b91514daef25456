import { callTemporal, unlessNotFound } from '../call.js';
import type { Engine } from '../engine.js';
import { decodeExecution, type Execution, findWorkflow, rawDescription } from '../status/execution.js';
import { ancestorsOf } from './ancestors.js';
import { inBatches } from './in-batches.js';
import { type Termination, terminateWorkflow } from './termination.js';

interface Descendant {
  execution: Execution;
  /** The children that had not finished when it ended. A closed workflow starts no more, so the list is complete. */
  childIds: string[];
}

/** Terminates everything below a run that has ended, a level at a time. Returns the runs that it found, as they ended. */
export async function terminateDescendants(
  engine: Engine,
  rootId: string,
  termination: Termination,
  signal?: AbortSignal,
): Promise<Execution[]> {
  const found = new Map<string, Execution>();

  async function terminate(id: string): Promise<Descendant | undefined> {
    await terminateWorkflow(engine, id, termination, signal);
    const descendant = await findDescendant(engine, id, signal);
    if (descendant) found.set(id, descendant.execution);
    return descendant;
  }

  /** A child that never started may have lost its id to a workflow that has nothing to do with the parent. */
  async function terminateChild({ id, parentId }: { id: string; parentId: string }): Promise<Descendant | undefined> {
    const child = (await findDescendant(engine, id, signal))?.execution;
    return child?.parentId === parentId && child.taskQueue === engine.taskQueue ? terminate(id) : undefined;
  }

  async function terminateBelow(parents: (Descendant | undefined)[]): Promise<void> {
    const children = parents.flatMap(
      (parent) => parent?.childIds.map((id) => ({ id, parentId: parent.execution.id })) ?? [],
    );
    if (children.length > 0) await terminateBelow(await inBatches(children, terminateChild));
  }

  await terminateBelow([await findDescendant(engine, rootId, signal)]);
  // A child that was terminated earlier is in no parent's list any more, and its own children may still be rolling back.
  for (const id of await listOpenBelow(engine, rootId, signal)) {
    if (!found.has(id) && (await descendsFrom(engine, id, rootId, signal))) await terminateBelow([await terminate(id)]);
  }
  return [...found.values()];
}

/** Unlike `findWorkflow`, this lists the children of a closed workflow too, and decodes nothing of its pending steps. */
async function findDescendant(engine: Engine, id: string, signal?: AbortSignal): Promise<Descendant | undefined> {
  const described = await unlessNotFound(rawDescription(engine, id, signal));
  if (!described) return undefined;
  return {
    execution: await decodeExecution(engine, described.workflowExecutionInfo ?? {}),
    childIds: described.pendingChildren.flatMap(({ workflowId }) => workflowId ?? []),
  };
}

/** The open workflows whose ids look like those of this run's descendants. Temporal's lists lag by a moment. */
async function listOpenBelow(engine: Engine, rootId: string, signal?: AbortSignal): Promise<string[]> {
  const prefix = `${rootId}~`.replace(/['\\]/g, '\\$&');
  const query = `WorkflowId STARTS_WITH '${prefix}' AND ExecutionStatus = 'Running'`;
  return callTemporal(engine, { signal }, async () => {
    const ids: string[] = [];
    for await (const { workflowId } of engine.temporal.workflow.list({ query })) ids.push(workflowId);
    return ids.sort();
  });
}

async function descendsFrom(engine: Engine, id: string, rootId: string, signal?: AbortSignal): Promise<boolean> {
  const run = await findWorkflow(engine, id, signal);
  if (!run) return false;
  for await (const ancestor of ancestorsOf(engine, run)) if (ancestor.id === rootId) return true;
  return false;
}
