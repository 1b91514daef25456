import { dirname, join, relative, resolve } from 'node:path';
import { projectRoot } from '../app-folder.js';
import { usesNext } from './expansion.js';
import { type EnvFile, readEnvFile, readNamedEnvFiles, withEnvFiles } from './env-file.js';

/** The files that `next dev` reads, highest precedence first. */
const PROJECT_FILES = ['.env.development.local', '.env.local', '.env.development', '.env'];

export interface DevEnvironment {
  env: NodeJS.ProcessEnv;
  /**
   * Says which files were read, and where a step may not get the value that its author expects. No note shows a value.
   */
  notes: string[];
}

/** Every file that `devEnvironment` looks for. */
export function envPaths(app: string, named: string[]): string[] {
  return [...named.map((path) => resolve(path)), join(app, '.env'), ...projectPaths(app)];
}

/**
 * Merges, highest precedence first: the `real` variables, the `named` files, the app's `.env`, and the project's files.
 */
export function devEnvironment(app: string, named: string[], real: NodeJS.ProcessEnv): DevEnvironment {
  const namedFiles = readNamedEnvFiles(named);
  const own = readEnvFile(join(app, '.env'));
  const projectFiles = projectPaths(app).flatMap((path) => readEnvFile(path) ?? []);
  const chosen = withEnvFiles(namedFiles, real);
  const ofProject = withEnvFiles(projectFiles, real);
  const env = { ...ofProject, ...own?.variables, ...chosen };

  const files = [...namedFiles, ...(own ? [own] : []), ...projectFiles];
  const read = [...new Set(files.map(shortPath))];
  const notes = read.length > 0 ? [`Read variables from ${read.join(', ')}.`] : [];
  const differing = Object.keys(ofProject).filter((name) => !(name in chosen) && env[name] !== ofProject[name]);
  if (own && differing.length > 0) {
    notes.push(
      `warning: Steps get ${differing.join(', ')} as written in ${shortPath(own)}, but a web app that reads the project's env files may get another value.`,
      `  fix: Set each in .env.local or .env.development, and not in ${shortPath(own)}.`,
    );
  }
  return { env, notes: [...notes, ...unexpandedNotes(files, env)] };
}

/** Points out values that look like references. Outside Next.js, we cannot know whether the project expands them. */
function unexpandedNotes(files: EnvFile[], env: NodeJS.ProcessEnv): string[] {
  const refersToVariable = (value: string): boolean =>
    [...value.matchAll(/(?<!\\)\$\{?(\w+)/g)].some(([, name = '']) => name in env);
  const names = files
    .filter(({ path }) => !usesNext(dirname(path)))
    .flatMap(({ variables }) => Object.entries(variables))
    .filter(([name, value]) => env[name] === value && refersToVariable(value))
    .map(([name]) => name);
  if (names.length === 0) return [];
  return [
    `warning: Steps get ${[...new Set(names)].join(', ')} as written. $NAME is expanded only in the env files of a Next.js project.`,
    '  fix: If it refers to another variable, write the value out in full.',
  ];
}

function projectPaths(app: string): string[] {
  const root = projectRoot(app);
  return PROJECT_FILES.map((name) => join(root, name));
}

function shortPath({ path }: EnvFile): string {
  const short = relative('.', path);
  return short.startsWith('..') ? path : short;
}
