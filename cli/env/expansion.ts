// Next.js expands `$NAME` in env files, and most other readers do not. A step must see what its web app sees.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { OutlastError } from '../../contract/errors/outlast-error.js';

/** `$NAME`, `${NAME}` or `${NAME:-default}`, if it begins at a value's last unescaped `$`. */
const LAST_REFERENCE = /(?<!\\)\$(?!.*(?<!\\)\$)\{?(\w+)(?::-([^}\\]*))?\}?/s;
const MAX_REFERENCES = 200;

export function usesNext(folder: string): boolean {
  try {
    const manifest = readFileSync(join(folder, 'package.json'), 'utf8').trim();
    const { dependencies, devDependencies } = JSON.parse(manifest) as Record<string, object | undefined>;
    return 'next' in { ...dependencies, ...devDependencies };
  } catch {
    return false;
  }
}

/**
 * Expands one file's variables by Next.js's rules. A reference takes its value from `known`, which is the environment
 * and the stronger files, then from its default, then from this file. Otherwise it is empty.
 */
export function expandVariables(
  variables: Record<string, string>,
  known: NodeJS.ProcessEnv,
  path: string,
): Record<string, string> {
  const expanded = { ...variables };
  for (const [name, written] of Object.entries(variables)) {
    let value = known[name] ?? written;
    for (let count = 0, found; (found = LAST_REFERENCE.exec(value)); count++) {
      if (count === MAX_REFERENCES) throw circular(name, path);
      const [reference, target = '', fallback] = found;
      value = value.replace(reference, known[target] || fallback || expanded[target] || '');
    }
    expanded[name] = value.replaceAll('\\$', '$');
  }
  return expanded;
}

function circular(name: string, path: string): OutlastError {
  return new OutlastError('invalid_app', `${name} in ${path} refers to itself, directly or through another variable.`, {
    fix: 'Remove the reference, or write \\$ for a dollar sign.',
  });
}
