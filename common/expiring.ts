/**
 * Makes `load` share one result for each key: while it is loading, and then for `lifeMs`. A failure is not kept. The
 * result must not be changed.
 */
export function expiring<Key extends object, Value>(
  load: (key: Key) => Promise<Value>,
  lifeMs: (value: Value) => number,
): (key: Key) => Promise<Value> {
  const kept = new WeakMap<Key, { value: Promise<Value>; untilMs: number }>();
  return (key) => {
    const last = kept.get(key);
    if (last && performance.now() < last.untilMs) return last.value;
    const next = { value: load(key), untilMs: Infinity };
    kept.set(key, next);
    next.value.then(
      (value) => (next.untilMs = performance.now() + lifeMs(value)),
      () => kept.delete(key),
    );
    return next.value;
  };
}
