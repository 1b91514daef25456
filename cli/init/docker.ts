/** The files that `init --docker` writes. */
import { existsSync } from 'node:fs';
import { basename, isAbsolute, join, posix, relative, sep } from 'node:path';
import type { Example } from './example.js';
import { MANAGERS, type PackageManager, workspaceRootOf } from './package-manager.js';
import type { Project } from './project.js';
import { packageField, textOf, upFrom } from './read.js';

interface Commands {
  /** The npm package that provides the package manager, if Node's image lacks it. */
  tool?: string;
  variables?: string;
  install: string;
  /** Removes the development dependencies. */
  prune: string;
}

const SECRETS = ['.env', '.env.*', '*.env', '*.pem', '*.key'];
const IGNORED = ['node_modules', '.git', '.outlast', '.next', '.pnp.*', ...SECRETS];

/** `command` is the one that builds the image. */
export function dockerFilesFor({ folder, packageManager }: Project): Example & { command: string } {
  // A package of a workspace is installed from the lockfile at the workspace's root, unless it has its own.
  const hasLockfile = MANAGERS[packageManager].files.some((file) => existsSync(join(folder, file)));
  const root = (hasLockfile ? undefined : workspaceRootOf(folder)) ?? folder;
  const app = slashed(relative(root, folder));
  const files = {
    Dockerfile: dockerfile(commandsOf(packageManager, root), app, mainOf(folder, root, packageManager)),
    // For a Dockerfile below the folder that is sent to Docker, this is the name that Docker looks for.
    [app ? 'Dockerfile.dockerignore' : '.dockerignore']: `${IGNORED.map((name) => `**/${name}`).join('\n')}\n`,
  };

  const notes: string[] = [];
  const ownIgnores = app ? '' : textOf(join(folder, '.dockerignore'));
  const lacking = ['.env', '*.env', 'node_modules'].filter((name) => !ownIgnores.includes(name));
  if (ownIgnores && lacking.length > 0)
    notes.push(`Add ${lacking.join(' and ')} to your .dockerignore, or such files are copied into the image.`);
  const { outlast = '' } = (packageField(folder, 'dependencies') ?? {}) as Record<string, string>;
  const local = /^(file|link):(.*)/.exec(outlast)?.[2];
  if (!outlast) notes.push('Move outlast to "dependencies" in package.json. The image leaves out all others.');
  else if (local !== undefined && (isAbsolute(local) || relative(root, join(folder, local)).startsWith('..')))
    notes.push(`Docker cannot reach ${outlast}. Copy it into vendor/, and install it from there.`);
  const name =
    basename(folder)
      .toLowerCase()
      .replace(/[^a-z0-9]+/g, '-')
      .replace(/^-|-$/g, '') || 'app';
  return {
    files,
    notes,
    command: `docker build -t ${name} ${app ? `-f Dockerfile ${slashed(relative(folder, root))}` : '.'}`,
  };
}

function dockerfile({ tool, variables, install, prune }: Commands, app: string, main: string): string {
  const node = `node:${parseInt(process.versions.node)}`;
  const lines = [
    `FROM ${node} AS build`,
    tool && `RUN npm install --global --force ${tool}`,
    variables && `ENV ${variables}`,
    'WORKDIR /app',
    'COPY . .',
    `RUN ${install}`,
    '# This loads the app, with none of its secrets. Set here any variable that a file needs as it loads.',
    `RUN NODE_ENV=production node ${posix.join(app, main)} build${app && ` ${app}`}`,
    `RUN ${prune}`,
    "# These may hold a registry's token.",
    'RUN rm -f .npmrc .yarnrc.yml bunfig.toml',
    '',
    "# Temporal's native addon needs glibc, so Alpine will not do. For TLS it also needs the CA certificates.",
    `FROM ${node}-slim`,
    'COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/ca-certificates.crt',
    'COPY --from=build /app /app',
    `WORKDIR ${posix.join('/app', app)}`,
    'ENV NODE_ENV=production',
    'USER 1000:1000',
    `ENTRYPOINT ["node", "${main}"]`,
    '# For the HTTP API, run the same image with: serve .outlast/build --host 0.0.0.0',
    'CMD ["worker", ".outlast/build", "--health-port", "8080"]',
  ];
  return `${lines.filter((line) => line !== undefined).join('\n')}\n`;
}

function commandsOf(manager: PackageManager, root: string): Commands {
  const [, pinned] = new RegExp(`^${manager}@([\\d.]+)`).exec(String(packageField(root, 'packageManager'))) ?? [];
  if (manager === 'npm') return { install: 'npm ci', prune: 'npm prune --omit=dev' };
  if (manager === 'pnpm') {
    const install = 'pnpm install --frozen-lockfile';
    // Without a terminal, pnpm removes nothing unless CI is set.
    return { tool: `pnpm@${pinned ?? 10}`, variables: 'CI=true', install, prune: `${install} --prod --ignore-scripts` };
  }
  if (manager === 'bun') {
    const install = 'bun install --frozen-lockfile';
    return { tool: `bun@${pinned ?? 1}`, install, prune: `rm -rf node_modules && ${install} --production` };
  }
  const isBerry = pinned
    ? parseInt(pinned) > 1
    : existsSync(join(root, '.yarnrc.yml')) || textOf(join(root, 'yarn.lock')).includes('__metadata');
  if (!isBerry) {
    const install = 'yarn install --frozen-lockfile';
    return { tool: `yarn@${pinned ?? 1}`, install, prune: `${install} --production --ignore-scripts` };
  }
  return {
    tool: `@yarnpkg/cli-dist@${pinned ?? 4}`,
    // The last stage has no Yarn to find the packages with.
    variables: 'YARN_NODE_LINKER=node-modules',
    install: 'yarn install --immutable',
    prune: 'yarn workspaces focus --all --production',
  };
}

/** The `outlast` command, from the app's folder. In a workspace it may be installed at the root. */
function mainOf(folder: string, root: string, manager: PackageManager): string {
  const places = upFrom(folder).filter((each) => each.startsWith(root));
  const place =
    places.find((each) => existsSync(join(each, 'node_modules/outlast'))) ?? (manager === 'pnpm' ? folder : root);
  return posix.join(slashed(relative(folder, place)), 'node_modules/outlast/dist/cli/main.js');
}

function slashed(path: string): string {
  return path.split(sep).join('/');
}
