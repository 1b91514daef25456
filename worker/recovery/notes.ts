/** The files in which a worker lists the steps and runs that it holds, for the worker that takes over if it dies. */
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync } from 'node:fs';
import { rmSync, statSync, unlinkSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { StepHost } from '../../activities/attempt/host.js';
import { digestOf } from '../../storage/hash.js';
import { ignoringErrors } from './peers.js';

/** A count that has not changed for this long is of a call that is over. */
const DEATHS_KEPT_MS = 24 * 3_600_000;
/** The name has the call's digest and how many workers have died during it. The file has the task token, if there is one. */
const STEP_NOTE = /^\d+(?:-([^-]+)-(\d+))?$/;
const RUN_NOTE = /^\d+\.run1$/;

/** A run in a worker's memory. */
export interface HeldRun {
  id: string;
  executionId: string;
  /** The worker, as Temporal knows it. */
  identity: string;
}

/** What a dead worker held. */
export interface Abandoned {
  taskTokens: Buffer[];
  runs: HeldRun[];
  /** Deletes the notes. Until then, they pass on to the next worker if this one dies too. */
  forget(): void;
}

export interface Notes {
  hold: StepHost['hold'];
  /** Returns the function that removes the note. */
  holdRun(run: HeldRun): () => void;
  /** Moves a dead worker's notes into this worker's folder. It throws if another worker was first. */
  adopt(deadFolder: string): Abandoned;
}

export function notesIn(folder: string): Notes {
  // The counts are shared, because any worker on the machine may get the call next.
  const deathsFolder = join(dirname(folder), 'deaths.1');
  let written = 0;

  function write(suffix: string, content: Uint8Array | string): () => void {
    const path = join(folder, `${written++}${suffix}`);
    ignoringErrors(() => writeFileSync(path, content));
    return () => ignoringErrors(() => unlinkSync(path));
  }

  function deathsOf(digest: string): number {
    const path = join(deathsFolder, digest);
    return (existsSync(path) && ignoringErrors(() => Number(readFileSync(path, 'utf8')))) || 0;
  }

  function countDeath(paths: string[]): void {
    mkdirSync(deathsFolder, { recursive: true });
    for (const path of paths) {
      const [, digest, before] = STEP_NOTE.exec(basename(path)) ?? [];
      if (digest && deathsOf(digest) <= Number(before))
        writeFileSync(join(deathsFolder, digest), String(Number(before) + 1));
    }
  }

  function dropOldCounts(): void {
    for (const path of filesIn(deathsFolder))
      if (Date.now() - statSync(path).mtimeMs > DEATHS_KEPT_MS) unlinkSync(path);
  }

  return {
    hold(call, taskToken) {
      const digest = digestOf(call);
      const deaths = deathsOf(digest);
      return { deaths, release: write(`-${digest}-${deaths}`, taskToken ?? '') };
    },
    holdRun: (run) => write('.run1', JSON.stringify(run)),
    adopt(deadFolder) {
      const adopted = join(folder, basename(deadFolder));
      renameSync(deadFolder, adopted);
      const paths = filesIn(adopted);
      ignoringErrors(() => countDeath(paths));
      const read = (name: RegExp): Buffer[] =>
        paths.flatMap((path) => (name.test(basename(path)) ? [readFileSync(path)] : [])).filter(({ length }) => length);
      return {
        taskTokens: read(STEP_NOTE),
        runs: read(RUN_NOTE).flatMap((note) => ignoringErrors(() => JSON.parse(String(note)) as HeldRun) ?? []),
        forget() {
          ignoringErrors(() => rmSync(adopted, { recursive: true, force: true }));
          ignoringErrors(dropOldCounts);
        },
      };
    },
  };
}

function filesIn(folder: string): string[] {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) =>
    entry.isDirectory() ? filesIn(join(folder, entry.name)) : join(folder, entry.name),
  );
}
