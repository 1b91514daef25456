/**
 * Returns a function that reports, once, that a step was called with an argument that it will never receive. Array
 * methods such as `ids.map(step)` pass an index too, which is not reported.
 */
export function extraArgumentCheck(): (given: unknown[]) => boolean {
  let nextIndex = 0;
  let warned = false;
  return ([first, ...extra]) => {
    if (warned || extra.every((each) => each === undefined)) return false;
    const [index, whole] = extra as [number, Map<unknown, unknown> & Record<number, unknown>];
    const fromAMethod =
      extra.length === 2 && typeof whole === 'object' && (Object.is(whole?.[index], first) || whole?.has?.(index));
    // `Array.from(ids, step)` passes only the index.
    const fromArrayFrom = extra.length === 1 && (index === 0 || index === nextIndex);
    nextIndex = fromArrayFrom ? index + 1 : 0;
    return (warned = !fromAMethod && !fromArrayFrom);
  };
}

export function extraArgumentWarning(step: string): string {
  return `${step} was called with more than one argument. A step takes one, and its second parameter is always its context. Pass one object that holds them all.`;
}
