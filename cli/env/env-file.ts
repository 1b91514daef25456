import { readFileSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { parse } from 'dotenv';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import { evidentEncoding } from '../../common/encoding.js';
import { messageOf } from '../../common/text.js';
import { isBuild } from '../../worker/build/format.js';
import { openBuild } from '../../worker/build/read.js';
import { expandVariables, usesNext } from './expansion.js';

export interface EnvFile {
  path: string;
  /** The values as they are written, with no `$NAME` expanded. */
  variables: Record<string, string>;
}

/** A pipe, as in `--dotenv <(…)`, can be read only once, and `dev` reads its files again at each reload. */
const pipes = new Map<string, Buffer>();

/** Returns `undefined` if there is no such file. */
export function readEnvFile(path: string): EnvFile | undefined {
  let bytes: Buffer;
  try {
    bytes = pipes.get(path) ?? readFileSync(path);
    if (statSync(path).isFIFO()) pipes.set(path, bytes);
  } catch (cause) {
    // A folder named .env is often a Python environment.
    if (['ENOENT', 'EISDIR', 'ENOTDIR'].includes((cause as NodeJS.ErrnoException).code ?? '')) return undefined;
    throw new OutlastError('invalid_app', `${path} cannot be read: ${messageOf(cause)}.`, {
      fix: 'Let this user read it, or remove it.',
      cause,
    });
  }
  // Node's own parser loses the variable after a blank or malformed line.
  return { path, variables: parse(decode(bytes, path)) };
}

/** Reads the files that `--dotenv` names, highest precedence first. A later flag wins, as with Node's `--env-file`. */
export function readNamedEnvFiles(paths: string[]): EnvFile[] {
  return paths.toReversed().map((path) => {
    const file = readEnvFile(resolve(path));
    if (file) return file;
    throw new OutlastError('invalid_option', `--dotenv names ${resolve(path)}, but there is no such file.`, {
      fix: 'Give it the path of an env file, such as .env.local.',
    });
  });
}

/** Adds the variables that `real` lacks. The first file that has one wins. Those of a Next.js project are expanded. */
export function withEnvFiles(files: EnvFile[], real: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  return files.reduce(
    (env, { path, variables }) => ({
      ...(usesNext(dirname(path)) ? expandVariables(variables, env, path) : variables),
      ...env,
    }),
    { ...real },
  );
}

/** The variables of the app's `.env`, if it has one, under the `real` ones. They are never expanded. */
export function withEnvFile(folder: string, real: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  return { ...readEnvFile(join(folder, '.env'))?.variables, ...real };
}

/** A build holds no `.env`, and uses the one beside its source. */
export function loadEnvFile(path: string): void {
  const folder = isBuild(path) ? openBuild(path).appFolder : path;
  Object.assign(process.env, withEnvFile(folder, process.env));
}

export function loadNamedEnvFiles(paths: string[]): void {
  Object.assign(process.env, withEnvFiles(readNamedEnvFiles(paths), process.env));
}

/** A code page is never guessed: a secret that is misread fails far from its cause. */
function decode(bytes: Buffer, path: string): string {
  const text = new TextDecoder(evidentEncoding(bytes)).decode(bytes);
  const line = text.split(/\r\n?|\n/).findIndex((each) => /^(?!\s*#).*[\0\ufffd]/s.test(each));
  if (line === -1) return text;
  throw new OutlastError('invalid_app', `${path}:${line + 1} is neither UTF-8 nor UTF-16 text.`, {
    fix: 'Save the file as UTF-8.',
  });
}
