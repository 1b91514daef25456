/** An id that a caller may choose for a run. */
export const CHOSEN_RUN_ID = /^[A-Za-z0-9][A-Za-z0-9._:-]{0,199}$/;

/** The name of an operation, a step or a signal. It has to fit in a URL, and at the front of a run's id. */
export const NAME = /^[A-Za-z][A-Za-z0-9._-]{0,99}$/;

export const FILE_ID = /^olf_[0-9a-f]{32}$/;

/** A child's id is its parent's id, a `~` and its number. An id that a caller chooses cannot contain `~`. */
export function childId(parentId: string, number: number): string {
  return `${parentId}~${number}`;
}

/** The run, its parent, and so on up to the run that a caller started. */
export function lineageOf(runId: string): string[] {
  const parts = runId.split('~');
  return parts.map((_, cut) => parts.slice(0, parts.length - cut).join('~'));
}

/** Reads a callback's token, `<run id>.<number>.<until>.<signature>`, without checking the signature. */
export function parseCallbackToken(token: string): { encodedId: string; number: number; untilMs?: number } | undefined {
  const [, encodedId, digits, until = ''] = /^([\w-]+)\.(\d+)\.([0-9a-z]+)\.[\w-]+$/.exec(token) ?? [];
  if (encodedId === undefined) return undefined;
  return { encodedId, number: Number(digits), untilMs: parseInt(until, 36) || undefined };
}

/**
 * The id of a helper workflow or a schedule. The `/` distinguishes it from run ids, and the task queue from other apps'
 * ids.
 */
export function helperId(taskQueue: string, kind: string, ...names: string[]): string {
  return ['outlast', taskQueue, kind, ...names].join('/');
}
