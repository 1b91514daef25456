import { relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import { messageOf } from '../../common/text.js';

export function appError(message: string, fix?: string, cause?: unknown): OutlastError {
  return new OutlastError('invalid_app', message, { fix, cause });
}

/** Shortens a path to the form that the app's author would write. */
export function shortPath(folder: string, file: string): string {
  return relative(folder, file).split(sep).join('/');
}

/** swc unpacks its addon into the user's home, which a locked-down container does not allow. */
export function compilerError(message: string): OutlastError | undefined {
  if (!/Failed to load native binding[^]*@swc[/\\]core/.test(message)) return undefined;
  return new OutlastError('unsupported_system', 'The compiler swc cannot start here. It needs a writable HOME.', {
    fix: 'Run `outlast build` elsewhere, and run that build here. It needs no compiler.',
    cause: message,
  });
}

/** Wraps an error that was thrown while `file` loaded, and names the line of the app's own code that caused it. */
export function loadError(folder: string, file: string, error: unknown): OutlastError {
  const message = messageOf(error);
  const unsupported = compilerError(String((error as Error | undefined)?.stack));
  if (unsupported) return unsupported;
  const syntax = /^(.+?):(\d+):\d+: ERROR: (.*)$/m.exec(message);
  if (syntax) {
    const [, path = file, line, what] = syntax;
    return appError(`${shortPath(folder, path)}:${line}: ${what}`, 'Correct the syntax error.', error);
  }
  const place = placeIn(folder, (error as Error | undefined)?.stack) ?? shortPath(folder, file);
  if (error instanceof OutlastError) return new OutlastError(error.code, `${place}: ${message}`, { fix: error.fix });
  const missing = /Cannot find (package|module)/.test(message);
  const fix = missing ? 'Correct the import, or install the package.' : 'The file must load without throwing.';
  return appError(`${place}: ${message.split('\nRequire stack')[0]}`, fix, error);
}

function placeIn(folder: string, stack = ''): string | undefined {
  for (const [, location = '', line] of stack.matchAll(/^\s+at (?:.*? \()?(.+?):(\d+):\d+\)?$/gm)) {
    const path = shortPath(folder, location.startsWith('file:') ? fileURLToPath(location) : location);
    if (!location.startsWith('node:') && !/^\.\.|node_modules/.test(path)) return `${path}:${line}`;
  }
  return undefined;
}
