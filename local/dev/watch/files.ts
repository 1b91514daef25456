import { type FSWatcher, statSync, watch } from 'node:fs';
import { dirname } from 'node:path';

export interface FileWatcher {
  /** Compares the files soon. */
  check(): void;
  close(): void;
}

interface WatchOptions {
  /** The files to watch, which need not exist. It is asked before each comparison. */
  list(): Iterable<string>;
  /** Whether a file that is listed for the first time counts as a change. `changedMs` is when it last changed. */
  isNew(path: string, changedMs: number): boolean;
  /** Gets the first path of a burst of changes. */
  onChange(path: string): void;
}

/** Editors and formatters write a file more than once for one save. */
const SETTLE_MS = 40;
/** For a folder that is new or sends no events, as on some mounts. */
const POLL_MS = 1000;
/** However many files there are, polling takes no more than this share of the time. */
const POLL_SHARE = 0.05;

/**
 * Reports changes by comparing each file with its previous state. An event in its folder only triggers the comparison,
 * so a file that is replaced, deleted or recreated is never missed. No folder is watched recursively.
 */
export function watchFiles({ list, isNew, onChange }: WatchOptions): FileWatcher {
  const folders = new Map<string, FSWatcher>();
  let stamps = new Map([...list()].map((path) => [path, stampOf(path).stamp]));
  let first: string | undefined;
  let soon: NodeJS.Timeout | undefined;
  let poll: NodeJS.Timeout | undefined;
  let closed = false;

  function check(): void {
    if (!closed) soon ??= setTimeout(compare, SETTLE_MS);
  }

  function compare(): void {
    const startedMs = performance.now();
    clearTimeout(poll);
    soon = undefined;
    const before = stamps;
    const listed = new Set(list());
    stamps = new Map();
    let changed: string | undefined;
    // A file that has left the list is compared once more, since it may have left by being deleted.
    for (const path of new Set([...listed, ...before.keys()])) {
      const { stamp, changedMs } = stampOf(path);
      if (listed.has(path)) stamps.set(path, stamp);
      if (before.has(path) ? before.get(path) !== stamp : stamp !== '' && isNew(path, changedMs)) changed ??= path;
    }
    follow(new Set([...listed].map((path) => dirname(path))));
    poll = setTimeout(check, Math.max(POLL_MS, (performance.now() - startedMs) / POLL_SHARE));

    if (changed !== undefined) {
      first ??= changed;
      check();
    } else if (first !== undefined) {
      const path = first;
      first = undefined;
      onChange(path);
    }
  }

  function follow(wanted: Set<string>): void {
    for (const [folder, watcher] of folders) {
      if (wanted.has(folder)) continue;
      watcher.close();
      folders.delete(folder);
    }
    for (const folder of wanted) {
      try {
        if (!folders.has(folder)) folders.set(folder, watch(folder, check).on('error', check));
      } catch {
        // The folder is missing, or the system has no watches left. Polling covers both.
      }
    }
  }

  check();
  return {
    check,
    close() {
      closed = true;
      clearTimeout(soon);
      clearTimeout(poll);
      follow(new Set());
    },
  };
}

/** The stamp is empty for what is missing or no regular file. A pipe, for one, changes whenever it is read. */
function stampOf(path: string): { stamp: string; changedMs: number } {
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (stats?.isFile()) {
      return { stamp: [stats.ino, stats.size, stats.mtimeMs, stats.mode, stats.uid].join(), changedMs: stats.ctimeMs };
    }
  } catch {
    // Whoever reads the file will say why it cannot be reached.
  }
  return { stamp: '', changedMs: 0 };
}
