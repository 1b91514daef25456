import type { Engine } from '../engine.js';
import { type Execution, findWorkflow } from '../status/execution.js';

export type FindWorkflow = (id: string) => Promise<Execution | undefined>;

/** Every child's id holds a `~`. The reverse is not true, since a start through Temporal can choose any id. */
export function mayBeChild(id: string): boolean {
  return id.includes('~');
}

/**
 * Yields the run that called this one with `run.call`, then its caller, and so on. The parent that Temporal records is
 * not enough: a workflow of another kind may start a run as its child, and end without it.
 */
export async function* ancestorsOf(
  engine: Engine,
  run: Execution,
  find: FindWorkflow = (id) => findWorkflow(engine, id),
): AsyncIterable<Execution> {
  const { id, parentId, facts } = run;
  if (parentId === undefined || facts.v === undefined || !id.startsWith(`${parentId}~`)) return;
  const parent = await find(parentId);
  if (parent?.taskQueue !== engine.taskQueue) return;
  yield parent;
  yield* ancestorsOf(engine, parent, find);
}
