import { setTimeout as sleep } from 'node:timers/promises';
import { type Embedded, type EmbeddedOptions, startEmbedded } from '../embedded.js';
import { backoff } from '../supervisor/backoff.js';

interface Listeners {
  onNews(message: string): void;
  onError(error: unknown): void;
}

/**
 * Starts the embedded server, and restarts it on the same ports whenever it exits. Returns a function that stops it.
 */
export async function superviseTemporal(
  options: EmbeddedOptions,
  { onNews, onError }: Listeners,
): Promise<() => Promise<void>> {
  let server: Embedded = await startEmbedded(options);
  let stopped = false;

  async function keep(): Promise<void> {
    const nextDelayMs = backoff();
    while (!stopped) {
      const { code, signal } = await server.exited;
      if (stopped) return;
      onNews(`Temporal ended with ${signal ?? `exit code ${code}`}. Starting it again.`);
      for (const dead = server; server === dead;) {
        await sleep(nextDelayMs());
        if (stopped) return;
        await startEmbedded(options).then((next) => (server = next), onError);
      }
      if (stopped) return server.stop();
      onNews('Temporal is back.');
    }
  }
  void keep();

  return () => {
    stopped = true;
    return server.stop();
  };
}
