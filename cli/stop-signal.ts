import { constants } from 'node:os';

/** Under `npm run`, one Ctrl-C arrives twice: from the terminal, and passed on by npm. */
const ECHO_MS = 100;

export interface StopSignal {
  signal: AbortSignal;
  requested: Promise<void>;
}

/** The first SIGINT or SIGTERM asks for a graceful stop. The second ends the process at once. */
export function stopSignal(): StopSignal {
  const controller = new AbortController();
  const { signal } = controller;
  let firstMs: number | undefined;
  for (const name of ['SIGINT', 'SIGTERM'] as const) {
    process.on(name, () => {
      firstMs ??= performance.now();
      if (performance.now() - firstMs > ECHO_MS) process.exit(128 + constants.signals[name]);
      controller.abort();
    });
  }
  return { signal, requested: new Promise((resolve) => signal.addEventListener('abort', () => resolve())) };
}
