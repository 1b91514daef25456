// Follows a Dockerfile without Docker. A stage's file system is a folder, and its commands run on this machine's Node.
import assert from 'node:assert/strict';
import { chmodSync, cpSync, mkdirSync, mkdtempSync } from 'node:fs';
import { delimiter, join, posix, relative } from 'node:path';
import { read, run, scratch } from './project.js';

export interface Image {
  root: string;
  workdir: string;
  env: Record<string, string>;
  user?: number;
  entrypoint: string[];
  cmd: string[];
}

/** It knows only the instructions that `outlast init --docker` writes, and fails on any other. */
export function buildImage(context: string, dockerfile = 'Dockerfile', ignoreFile = '.dockerignore'): Image {
  const stages = new Map<string, Image>();
  const ignored = read(context, ignoreFile).split('\n').filter(Boolean).map(globPattern);
  let image!: Image;
  const inImage = (path: string): string => join(image.root, posix.resolve(image.workdir, path));

  const instructions: Record<string, (rest: string) => void> = {
    FROM(rest) {
      const [, major, name = ''] = /^node:(\d+)(?:-slim| AS (\w+))$/.exec(rest) ?? assert.fail(`FROM ${rest}`);
      assert.equal(major, run('.', 'node', '-p', 'parseInt(process.versions.node)').trim());
      image = { root: mkdtempSync(join(scratch, 'image-')), workdir: '/', env: {}, entrypoint: [], cmd: [] };
      chmodSync(image.root, 0o755);
      stages.set(name, image);
    },
    WORKDIR: (path) => void mkdirSync(inImage((image.workdir = path)), { recursive: true }),
    ENV: (rest) => void Object.assign(image.env, Object.fromEntries(rest.split(' ').map((pair) => pair.split('=')))),
    COPY(rest) {
      const [, stage, from = '', to = ''] = /^(?:--from=(\w+) )?(\S+) (\S+)$/.exec(rest) ?? [];
      // What comes from Node's image, and not from an earlier instruction, is left out.
      if (stage && from.startsWith('/etc/')) return;
      const filter = (path: string): boolean => !ignored.some((pattern) => pattern.test(relative(context, path)));
      if (stage) run('.', 'cp', '-a', join(stages.get(stage)!.root, from), inImage(to));
      else cpSync(join(context, from), inImage(to), { recursive: true, verbatimSymlinks: true, filter });
    },
    RUN(command) {
      const globals = join(image.root, 'usr/local');
      const env = {
        ...image.env,
        npm_config_prefix: globals,
        PATH: join(globals, 'bin') + delimiter + process.env.PATH,
      };
      run(inImage('.'), 'env', ...Object.entries(env).map((pair) => pair.join('=')), 'sh', '-c', command);
    },
    USER: (rest) => void (image.user = parseInt(rest)),
    ENTRYPOINT: (json) => void (image.entrypoint = JSON.parse(json)),
    CMD: (json) => void (image.cmd = JSON.parse(json)),
  };

  for (const line of read(context, dockerfile).split('\n')) {
    const [, name, rest = ''] = /^([^#\s]+) (.*)$/.exec(line) ?? [];
    if (name) (instructions[name] ?? assert.fail(`Unknown instruction: ${line}`))(rest);
  }
  return image;
}

function globPattern(glob: string): RegExp {
  assert.match(glob, /^\*\*\/[\w.*]+$/);
  return new RegExp(`(^|/)${glob.slice(3).replaceAll('.', '\\.').replaceAll('*', '[^/]*')}$`);
}
