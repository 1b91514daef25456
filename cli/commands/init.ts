import { lstatSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, relative, resolve } from 'node:path';
import { OutlastError } from '../../contract/errors.js';
import { messageOf } from '../../contract/values/text.js';
import { completeManifest, readManifest } from '../init/manifest.js';
import { npm, PACKAGE, packOurselves, sourceOf } from '../init/source.js';
import { printJson, printLines } from '../terminal.js';

interface Flags {
  from?: string;
  install: boolean;
  json?: boolean;
}

/** npm leaves a `.gitignore` out of a package, and a tsconfig in the template would be taken for ours. */
const MORE_FILES = {
  '.gitignore': 'node_modules\n.outlast\n.env\n',
  'tsconfig.json': `${JSON.stringify(
    {
      compilerOptions: {
        target: 'es2023',
        module: 'nodenext',
        strict: true,
        noEmit: true,
        skipLibCheck: true,
        types: ['node'],
      },
    },
    null,
    2,
  )}\n`,
};

export function init(path: string, flags: Flags): void {
  const folder = resolve(path);
  const report = { folder, created: [] as string[], extended: [] as string[], kept: [] as string[] };
  let needsInstall: boolean;
  try {
    // What can be refused is refused before anything is written.
    const source = flags.from === undefined ? undefined : sourceOf(flags.from);
    const manifest = readManifest(folder);
    for (const [name, content] of Object.entries({ ...templateFiles(), ...MORE_FILES })) {
      const file = join(folder, name);
      mkdirSync(dirname(file), { recursive: true });
      const exists = lstatSync(file, { throwIfNoEntry: false }) !== undefined;
      if (!exists) writeFileSync(file, content, { flag: 'wx' });
      report[exists ? 'kept' : 'created'].push(name);
    }
    const { changed, addedPackage } = completeManifest(folder, manifest, () => source ?? packOurselves(folder));
    report[!manifest ? 'created' : changed ? 'extended' : 'kept'].push('package.json');
    needsInstall = addedPackage || !isInstalled(folder);
  } catch (error) {
    if (!(error as NodeJS.ErrnoException).syscall) throw error;
    throw new OutlastError('invalid_option', `An app cannot be made in ${folder}: ${messageOf(error)}.`, {
      fix: 'Name a folder that you can write to.',
    });
  }
  if (flags.install && needsInstall) npm(folder, 'install');

  if (flags.json) return printJson(process.stdout, report);
  printLines(process.stderr, [
    ...(['created', 'extended', 'kept'] as const).flatMap((fate) =>
      report[fate].map((name) => `${fate.padEnd(9)} ${name}`),
    ),
    '',
    'Next:',
    ...(relative('.', folder) ? [`  cd ${/^[\w./-]+$/.test(path) ? path : `"${path}"`}`] : []),
    ...(needsInstall && !flags.install ? ['  npm install'] : []),
    '  npx outlast dev                        # then open the console that it names',
    "  npx outlast start report '{}' --watch  # in another terminal; then kill -9 the process that it names",
    '  node --test',
  ]);
}

function templateFiles(): Record<string, string> {
  const template = join(PACKAGE, 'template');
  const names = readdirSync(template, { recursive: true, encoding: 'utf8' }).sort();
  const files = names.filter((name) => statSync(join(template, name)).isFile());
  return Object.fromEntries(files.map((name) => [name, readFileSync(join(template, name), 'utf8')]));
}

function isInstalled(folder: string): boolean {
  try {
    return Boolean(createRequire(join(folder, 'package.json')).resolve('outlast/package.json'));
  } catch {
    return false;
  }
}
