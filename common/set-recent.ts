/** Makes this the map's newest entry, and drops the oldest if the map then has more than `maxSize`. */
export function setRecent<Key, Value>(map: Map<Key, Value>, key: Key, value: Value, maxSize: number): void {
  map.delete(key);
  map.set(key, value);
  if (map.size > maxSize) map.delete(map.keys().next().value as Key);
}
