import type { StepHost } from '../host.js';

const CHECK_MS = 250;
const BLOCKED_MS = 1000;

/**
 * Warns when the event loop is blocked while steps run in this process, because that stops all their heartbeats. Call
 * the returned function when a step starts, and the function that it returns when the step ends.
 */
export function watchForBlocking(host: StepHost): (step: string) => () => void {
  const running = new Set<{ step: string }>();
  // A step that blocks and then returns is gone before the next check.
  let suspects = new Set<string>();
  let checkedMs = performance.now();

  const timer = setInterval(() => {
    const blockedMs = Math.round(performance.now() - checkedMs - CHECK_MS);
    if (blockedMs >= BLOCKED_MS && suspects.size > 0) {
      const steps = [...suspects];
      host
        .log({ steps, blockedMs })
        .warn(
          `The event loop was blocked for ${blockedMs} ms while ${steps.map((step) => `"${step}"`).join(', ')} ran, ` +
            'so no step could send a heartbeat or hear a cancel. Give the step that blocks { isolate: true }.',
        );
    }
    suspects = new Set([...running].map(({ step }) => step));
    checkedMs = performance.now();
  }, CHECK_MS).unref();
  host.stopped.addEventListener('abort', () => clearInterval(timer));

  return (step) => {
    const entry = { step };
    running.add(entry);
    suspects.add(step);
    return () => void running.delete(entry);
  };
}
