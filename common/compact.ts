/** Leaves out the properties that are `undefined`, so that an object is the same before and after JSON. */
export function compact<T extends object>(object: T): T {
  return Object.fromEntries(Object.entries(object).filter(([, value]) => value !== undefined)) as T;
}
