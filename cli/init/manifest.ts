import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { OutlastError } from '../../contract/errors.js';
import { messageOf } from '../../common/text.js';
import { temporalHasOldProtobufjs } from '../protobufjs.js';
import type { Project } from './project.js';
import { installedVersion } from './read.js';
import { installedCopy, ownManifest, PACKAGE } from './source.js';

const DEPENDENCIES = ['dependencies', 'devDependencies', 'optionalDependencies'] as const;
const SECTIONS = ['scripts', ...DEPENDENCIES] as const;
const ZOD_RANGE = '^4.2.0';
const SCRIPTS = { dev: 'outlast dev', test: 'node --test' };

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
    // Strictly, since a byte that is not UTF-8 would be written back as another.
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

/** Adds what is missing. What is there stays, and so do the file's indentation and line ends. */
export function completeManifest(
  { folder, kind, extension, schemaLibrary }: Project,
  existing: Manifest | undefined,
  outlastSource: () => string,
): { changed: boolean; addedPackage: boolean } {
  const { value, text } = existing ?? {
    value: { private: true, ...(kind === 'new' && { type: 'module' }) } as Manifest['value'],
    text: '',
  };
  const before = JSON.stringify(value);
  if (kind === 'new') for (const [name, script] of Object.entries(SCRIPTS)) (value.scripts ??= {})[name] ??= script;

  let addedPackage = false;
  function add(section: 'dependencies' | 'devDependencies', name: string, range: () => string): void {
    if (declaredRange({ value }, name) !== undefined) return;
    (value[section] ??= {})[name] = range();
    addedPackage = true;
  }
  add('dependencies', 'outlast', outlastSource);
  if (installedCopy(folder) === resolve(PACKAGE) && temporalHasOldProtobufjs()) {
    add('dependencies', 'protobufjs', () => ownManifest().dependencies.protobufjs);
  }
  if (schemaLibrary === 'zod 4') add('dependencies', 'zod', () => ZOD_RANGE);
  if (extension.endsWith('ts') && (kind === 'new' || !installedVersion(folder, '@types/node'))) {
    add('devDependencies', '@types/node', () => `^${parseInt(process.versions.node)}`);
  }

  const changed = JSON.stringify(value) !== before;
  if (changed) {
    const json = `${JSON.stringify(value, null, /^[ \t]+/m.exec(text)?.[0] ?? 2)}\n`;
    writeFileSync(join(folder, 'package.json'), text.includes('\r\n') ? json.replaceAll('\n', '\r\n') : json);
  }
  return { changed, addedPackage };
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
