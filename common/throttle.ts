/** Returns a function that calls `action` at once, and then at most once in each interval. The last call is never lost. */
export function throttled(action: () => void, intervalMs: number): () => void {
  let state: 'idle' | 'pausing' | 'due' = 'idle';
  function run(): void {
    state = 'pausing';
    setTimeout(() => (state === 'due' ? run() : (state = 'idle')), intervalMs);
    action();
  }
  return () => void (state === 'idle' ? run() : (state = 'due'));
}
