import { AsyncLocalStorage } from 'node:async_hooks';
import { isAbsolute, relative } from 'node:path';
import { fileURLToPath } from 'node:url';

/** One call of `resource()`. */
export interface DeclaredResource {
  /** Its stack begins at that call. */
  origin: { stack?: unknown };
  open(): unknown;
  close(value: unknown): unknown;
  /** Only workers of this queue open it in advance. */
  queue?: string;
  inOwnContext<T>(fn: () => T): T;
  /**
   * The folders of the apps that were loading when it was declared. There are none if the process imported the file
   * itself.
   */
  apps: string[];
  /** Set from the start of opening until it fails or is closed. */
  value?: Promise<unknown>;
  /** The resources that its `open` is waiting for. */
  waitsFor: Set<DeclaredResource>;
}

interface Registry {
  declared: DeclaredResource[];
  /** In the order in which they finished opening, so each comes after those that it uses. */
  opened: Set<DeclaredResource>;
  /** The resource whose `open` started the code that is running. */
  opener: AsyncLocalStorage<DeclaredResource>;
  loadingApps: string[];
  /** How many workers are using the resources. */
  workers: number;
  /** Whether the last worker has stopped. */
  hasStopped: boolean;
  /** It is set while all resources are being closed. */
  closing?: Promise<void>;
}

// A shared symbol, since an app may load a second copy of this module.
const REGISTRY = Symbol.for('outlast.resources.v1');

/** The resources of this process. */
export const registry: Registry = ((globalThis as { [REGISTRY]?: Registry })[REGISTRY] ??= {
  declared: [],
  opened: new Set(),
  opener: new AsyncLocalStorage(),
  loadingApps: [],
  workers: 0,
  hasStopped: false,
});

export function declare(resource: Omit<DeclaredResource, 'apps' | 'waitsFor'>): DeclaredResource {
  const declared: DeclaredResource = { ...resource, apps: [...registry.loadingApps], waitsFor: new Set() };
  registry.declared.push(declared);
  return declared;
}

/** Records that the resources which `load` declares belong to the app in this folder. */
export async function declaringFor<T>(folder: string, load: () => Promise<T>): Promise<T> {
  registry.loadingApps.push(folder);
  try {
    return await load();
  } finally {
    registry.loadingApps.splice(registry.loadingApps.indexOf(folder), 1);
  }
}

/** Every resource of the process, except those that loading another app declared. */
export function resourcesOf(folder: string): DeclaredResource[] {
  return registry.declared.filter(({ apps }) => apps.length === 0 || apps.includes(folder));
}

/** The file and line of its declaration, as in `lib/db.ts:4`. */
export function placeOf({ origin }: DeclaredResource): string {
  const [, location, line] = /^\s+at (?:.*? \()?(.+?):(\d+):\d+\)?$/m.exec(String(origin.stack)) ?? [];
  if (location === undefined) return 'resource()';
  const file = location.startsWith('file:') ? fileURLToPath(location) : location;
  const short = isAbsolute(file) ? relative(process.cwd(), file) : file;
  return `${short.startsWith('..') ? file : short}:${line}`;
}
