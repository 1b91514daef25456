// What a test app's steps did, in a file that outlives any process, and gates by which a test holds them.
import { appendFileSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

/** In a step: notes that something happened in this run. */
export function effect(ctx, what, details = {}) {
  const line = { run: ctx.runId, what, attempt: ctx.attempt, pid: process.pid, at: Date.now(), ...details };
  appendFileSync(join(process.env.TEST_FOLDER, 'effects'), `${JSON.stringify(line)}\n`);
}

/** In a step: waits until the test opens this run's gate. Without `signal`, it ignores an abort. */
export async function gate(ctx, name, signal) {
  const path = join(process.env.TEST_FOLDER, `gate-${ctx.runId}-${name}`);
  for (let looks = 0; !existsSync(path); looks++) {
    if (looks > 6000) throw new Error(`The gate ${name} was never opened.`);
    await sleep(20, undefined, { signal });
  }
}

export function openGate(folder, runId, name) {
  writeFileSync(join(folder, `gate-${runId}-${name}`), '');
}

export function readEffects(folder) {
  const path = join(folder, 'effects');
  const lines = existsSync(path) ? readFileSync(path, 'utf8').split('\n') : [];
  return lines.slice(0, -1).map((line) => JSON.parse(line));
}
