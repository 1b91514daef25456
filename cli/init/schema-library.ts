import { declaredRange, type Manifest } from './manifest.js';
import { installedVersion } from './read.js';

export type SchemaLibrary = 'zod 4' | 'zod 3' | 'Valibot' | 'ArkType' | 'no schema library';

export interface SchemaChoice {
  schemaLibrary: SchemaLibrary;
  /** A note for the user, if the project has a schema library in a version that cannot be used. */
  schemaNote?: string;
}

/** Each library, with its first version that implements Standard Schema. */
const LIBRARIES: [SchemaLibrary, packageName: string, major: number, minor: number][] = [
  ['zod 4', 'zod', 4, 0],
  ['zod 3', 'zod', 3, 24],
  ['Valibot', 'valibot', 1, 0],
  ['ArkType', 'arktype', 2, 0],
];

/** The library that the project depends on. A new project that has none gets zod; any other is left without. */
export function schemaLibraryOf(folder: string, manifest: Manifest | undefined, isNew: boolean): SchemaChoice {
  let schemaNote: string | undefined;
  for (const [schemaLibrary, name, oldestMajor, oldestMinor] of LIBRARIES) {
    const range = declaredRange(manifest, name);
    if (range === undefined) continue;
    // A range that names no version, such as `latest` or `catalog:`, counts as the newest.
    const version = /^(?:[\^~=v ]|>=)*(\d+)(?:\.(\d+))?/.exec(installedVersion(folder, name) ?? range);
    const [major, minor] = [Number(version?.[1] ?? Infinity), Number(version?.[2] ?? Infinity)];
    if (major > oldestMajor || (major === oldestMajor && minor >= oldestMinor)) return { schemaLibrary };
    schemaNote = `The example has no schemas, because a contract needs ${name} ${oldestMajor}.${oldestMinor} or later.`;
  }
  return { schemaLibrary: isNew && !schemaNote ? 'zod 4' : 'no schema library', schemaNote };
}
