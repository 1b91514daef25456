import { appendFileSync, lstatSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import { messageOf } from '../../common/text.js';
import { appFiles, findApp } from '../../worker/app/find.js';
import { dockerFilesFor } from '../init/docker.js';
import { type Example, exampleFor } from '../init/example.js';
import { completeManifest } from '../init/complete-manifest.js';
import { readManifest } from '../init/manifest.js';
import { describeProject, nextSteps } from '../init/next-steps.js';
import { runPackageManager } from '../init/package-manager.js';
import { inspectProject } from '../init/project.js';
import { textOf } from '../init/read.js';
import { missingIgnores, settingsFor } from '../init/settings-files.js';
import { installedCopy, packOurselves, sourceOf } from '../init/source.js';
import { printJson, printLines } from '../terminal.js';

interface Flags {
  from?: string;
  install: boolean;
  docker?: boolean;
  json?: boolean;
}

const FATES = ['created', 'extended', 'kept'] as const;
type Fate = (typeof FATES)[number];

export function init(path: string, flags: Flags): void {
  try {
    addToProject(path, flags);
  } catch (error) {
    if (!(error as NodeJS.ErrnoException).syscall) throw error;
    throw new OutlastError('invalid_option', `An app cannot be made in ${resolve(path)}: ${messageOf(error)}.`, {
      fix: 'Name a folder that you can write to.',
    });
  }
}

function addToProject(path: string, flags: Flags): void {
  const folder = resolve(path);
  // Everything is validated before anything is written.
  const source = flags.from === undefined ? undefined : sourceOf(flags.from);
  const manifest = readManifest(folder);
  const project = inspectProject(folder, manifest);
  // Someone who asks for Docker's files for an app that they have written wants no example in it.
  const hasApp = flags.docker === true && appFiles(findApp(folder)).length > 0;
  const none: Example = { files: {}, notes: [] };
  const example = hasApp ? none : exampleFor(project);
  const settings = { ...settingsFor(project), ...(hasApp && none) };

  const report: Record<Fate, string[]> = { created: [], extended: [], kept: [] };
  const files = { ...example.files, ...settings.files };
  for (const [name, content] of Object.entries(files)) report[create(join(folder, name), content)].push(name);
  report[ignore(join(folder, '.gitignore'), settings.ignored)].push('.gitignore');
  const { changed, addedPackage } = completeManifest(project, manifest, () => source ?? packOurselves(folder));
  report[!manifest ? 'created' : changed ? 'extended' : 'kept'].push('package.json');

  const needsInstall = addedPackage || !installedCopy(folder);
  if (flags.install && needsInstall) runPackageManager(project.packageManager, 'install', folder);

  // After the install, which decides where in a workspace Outlast is.
  const docker = flags.docker ? dockerFilesFor(project) : { ...none, command: undefined };
  for (const [name, content] of Object.entries(docker.files)) report[create(join(folder, name), content)].push(name);

  const notes = [example, settings, docker].flatMap((part) => part.notes).concat(project.schemaNote ?? []);
  const noteLines = notes.map((note) => `note: ${note}`);
  if (flags.json) {
    if (notes.length > 0) printLines(process.stderr, noteLines);
    return printJson(process.stdout, { folder, ...report });
  }
  const hasTest = Object.keys(files).some((name) => name.startsWith('test/'));
  printLines(process.stderr, [
    describeProject(project),
    '',
    ...FATES.flatMap((fate) => report[fate].map((name) => `${fate.padEnd(9)} ${name}`)),
    ...noteLines,
    '',
    ...nextSteps(project, {
      path,
      mustInstall: needsInstall && !flags.install,
      hasTest,
      hasExample: !hasApp,
      docker: docker.command,
    }),
  ]);
}

function create(file: string, content: string): Fate {
  mkdirSync(dirname(file), { recursive: true });
  if (lstatSync(file, { throwIfNoEntry: false })) return 'kept';
  writeFileSync(file, content, { flag: 'wx' });
  return 'created';
}

function ignore(file: string, names: string[]): Fate {
  const text = textOf(file);
  const missing = missingIgnores(text, names);
  if (create(file, missing) === 'created') return 'created';
  // Git reads neither a link nor UTF-16, and appending would damage what is there.
  if (!missing || !lstatSync(file).isFile() || text.includes('\0')) return 'kept';
  appendFileSync(file, missing);
  return 'extended';
}
