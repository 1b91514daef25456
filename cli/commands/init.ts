import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, relative, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { OutlastError } from '../../contract/errors.js';
import { messageOf } from '../../contract/text.js';
import { printJson, printLines } from '../terminal.js';

interface Flags {
  from?: string;
  install: boolean;
  json?: boolean;
}

type Manifest = Partial<
  Record<'scripts' | 'dependencies' | 'devDependencies' | 'peerDependencies', Record<string, string>>
>;

const PACKAGE = fileURLToPath(new URL('../../../', import.meta.url));
const SCRIPTS = { dev: 'outlast dev', test: 'node --test' };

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
  const report = { folder, created: [] as string[], kept: [] as string[] };
  try {
    const manifest = readManifest(folder);
    for (const [name, content] of Object.entries({ ...templateFiles(), ...MORE_FILES })) {
      const exists = existsSync(join(folder, name));
      report[exists ? 'kept' : 'created'].push(name);
      mkdirSync(dirname(join(folder, name)), { recursive: true });
      if (!exists) writeFileSync(join(folder, name), content, { flag: 'wx' });
    }
    report[manifest ? 'kept' : 'created'].push('package.json');
    const added = completeManifest(folder, manifest, flags.from);
    if (flags.install && (added || !isInstalled(folder))) npm(folder, 'install');
  } catch (error) {
    if (!(error as NodeJS.ErrnoException).syscall) throw error;
    throw new OutlastError('invalid_option', `An app cannot be made in ${folder}: ${messageOf(error)}.`, {
      fix: 'Name a folder that you can write to.',
    });
  }

  if (flags.json) return printJson(process.stdout, report);
  const enter = relative('.', folder) ? [`  cd ${path}`] : [];
  printLines(process.stderr, [
    ...report.created.map((name) => `created  ${name}`),
    ...report.kept.map((name) => `kept     ${name}`),
    '',
    'Next:',
    ...enter,
    ...(isInstalled(folder) ? [] : ['  npm install']),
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

function readManifest(folder: string): { value: Manifest; indent: string } | undefined {
  const path = join(folder, 'package.json');
  if (!existsSync(path)) return undefined;
  const text = readFileSync(path, 'utf8').replace(/^\ufeff/, '');
  try {
    return { value: { ...(JSON.parse(text) as Manifest) }, indent: /^[ \t]+/m.exec(text)?.[0] ?? '  ' };
  } catch (error) {
    throw new OutlastError('invalid_app', `${path} is not valid JSON: ${messageOf(error)}.`, {
      fix: 'Correct it first.',
    });
  }
}

/** Adds what is missing, and changes nothing that is there. Gives whether it added a dependency. */
function completeManifest(folder: string, existing: ReturnType<typeof readManifest>, from?: string): boolean {
  const { value, indent } = existing ?? { value: { private: true, type: 'module' } as Manifest, indent: '  ' };
  const before = JSON.stringify(value);
  const needsOutlast = !(value.dependencies?.outlast ?? value.devDependencies?.outlast);
  for (const [name, script] of Object.entries(SCRIPTS)) (value.scripts ??= {})[name] ??= script;
  if (needsOutlast) (value.dependencies ??= {}).outlast = from === undefined ? packOurselves(folder) : sourceOf(from);
  if (!value.devDependencies?.zod)
    (value.dependencies ??= {}).zod ??= readManifest(PACKAGE)?.value.peerDependencies?.zod ?? '4';
  if (JSON.stringify(value) !== before)
    writeFileSync(join(folder, 'package.json'), `${JSON.stringify(value, null, indent)}\n`);
  return needsOutlast;
}

/** The name `outlast` on the registry is not this project, so a version or a tag would install something else. */
function sourceOf(from: string): string {
  if (existsSync(from)) return `file:${resolve(from)}`;
  if (/^(git[+@:]|https?:|file:|github:|gitlab:|bitbucket:)/.test(from)) return from;
  throw new OutlastError('invalid_option', `--from ${from} is neither a git URL nor a tarball.`, {
    fix: "Give one such as git+https://example.com/outlast.git, or leave it out to use this command's own copy.",
  });
}

function packOurselves(folder: string): string {
  mkdirSync(join(folder, 'vendor'), { recursive: true });
  const { version } = JSON.parse(readFileSync(join(PACKAGE, 'package.json'), 'utf8')) as { version: string };
  const tarball = `vendor/outlast-${version}.tgz`;
  if (!existsSync(join(folder, tarball))) npm(join(folder, 'vendor'), 'pack', PACKAGE, '--ignore-scripts');
  return `file:${tarball}`;
}

function isInstalled(folder: string): boolean {
  try {
    return Boolean(createRequire(join(folder, 'package.json')).resolve('outlast/package.json'));
  } catch {
    return false;
  }
}

function npm(cwd: string, ...args: string[]): void {
  const options = { cwd, shell: process.platform === 'win32' };
  const { status } = spawnSync('npm', [...args, '--loglevel=error', '--no-fund'], {
    ...options,
    stdio: ['ignore', args[0] === 'pack' ? 'ignore' : 2, 2],
  });
  if (status !== 0) {
    throw new OutlastError('install_failed', `\`npm ${args[0]}\` failed in ${cwd}.`, {
      fix: 'Mend what it reports, and run this again. The files that are there will be kept.',
    });
  }
}
