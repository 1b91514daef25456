import { writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { temporalHasOldProtobufjs } from '../temporal-internals/protobufjs.js';
import { declaredRange, type Manifest } from './manifest.js';
import type { Project } from './project.js';
import { installedVersion } from './read.js';
import { installedCopy, ownManifest, PACKAGE } from './source.js';

const ZOD_RANGE = '^4.2.0';
const SCRIPTS = { dev: 'outlast dev', test: 'node --test' };

/** Adds missing scripts and dependencies to package.json. It keeps existing entries, the indentation and the line endings. */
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
