import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import { messageOf } from '../../common/text.js';

const DEPENDENCIES = ['dependencies', 'devDependencies', 'optionalDependencies'] as const;
const SECTIONS = ['scripts', ...DEPENDENCIES] as const;

/** An app's package.json, with the text that it was read from. */
export interface Manifest {
  value: Partial<Record<(typeof SECTIONS)[number], Record<string, string>>> & { type?: unknown };
  text: string;
}

export function readManifest(folder: string): Manifest | undefined {
  const path = join(folder, 'package.json');
  if (!existsSync(path)) return undefined;
  const bytes = readFileSync(path);
  try {
    // Decoding is strict, because a byte that is not UTF-8 would be written back as a different byte.
    const text = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true }).decode(bytes);
    const value: unknown = JSON.parse(text.replace(/^\ufeff/, ''));
    if (!isObject(value)) throw new Error('it does not hold an object');
    const odd = SECTIONS.find((section) => !isObject(value[section] ?? {}));
    if (odd) throw new Error(`"${odd}" is not an object`);
    return { value, text };
  } catch (error) {
    throw new OutlastError('invalid_app', `${path} cannot be used: ${messageOf(error)}.`, {
      fix: 'Correct it, save it as UTF-8, and run this again. Nothing has been written.',
    });
  }
}

export function declaredRange(manifest: Pick<Manifest, 'value'> | undefined, name: string): string | undefined {
  const range = DEPENDENCIES.map((section) => manifest?.value[section]?.[name]).find((each) => each !== undefined);
  return range === undefined ? undefined : String(range);
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
