/** The files that `init` writes besides the example: for a new project's tools, for git, and for the secret. */
import { randomBytes } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Example } from './example.js';
import type { Project } from './project.js';
import { textOf } from './read.js';
import { PACKAGE } from './source.js';

/** This is not a file in template/, because tools would mistake it for this package's own tsconfig. */
const TSCONFIG = {
  compilerOptions: {
    target: 'es2023',
    module: 'nodenext',
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    types: ['node'],
  },
};
const TEST = 'test/app.test.mjs';

/** Next.js reads all of these under `next dev`. The first two are by convention not committed. */
const ENV_FILES = ['.env.local', '.env.development.local', '.env.development', '.env'];

export function settingsFor({ folder, kind, extension, schemaLibrary }: Project): Example & { ignored: string[] } {
  const files: Example['files'] = {};
  const notes: string[] = [];
  const ignored = kind === 'new' ? ['node_modules', '.outlast', '.env', '*.env'] : ['.outlast'];

  if (kind === 'new') {
    // The test sends a signal, which the example has only with schemas.
    if (schemaLibrary !== 'no schema library') files[TEST] = readFileSync(join(PACKAGE, 'template', TEST), 'utf8');
    if (extension.endsWith('ts')) files['tsconfig.json'] = `${JSON.stringify(TSCONFIG, null, 2)}\n`;
  }

  const setsSecret = (name: string): boolean =>
    /^\s*(export\s+)?OUTLAST_SECRET\s*=[ \t]*\S/m.test(textOf(join(folder, name)));
  if (kind === 'nextjs' && !ENV_FILES.some(setsSecret)) {
    const name = ENV_FILES.slice(0, 2).find((each) => !existsSync(join(folder, each)));
    if (name) {
      const comment = '# Signs the tokens in handler.links(run). Give production a secret of its own.';
      files[name] = `${comment}\nOUTLAST_SECRET=${randomBytes(32).toString('hex')}\n`;
      ignored.push(name);
    } else {
      notes.push('handler.links needs OUTLAST_SECRET in .env.local. Make one with: openssl rand -hex 32');
    }
  }
  return { files, notes, ignored };
}

/** What to append to a .gitignore with this text, so that it covers the names. */
export function missingIgnores(text: string, names: string[]): string {
  const patterns = text.split('\n').map((line) => {
    const glob = line.trim().replace(/^(\*\*)?\/|\/\**$/g, '');
    return new RegExp(`^${glob.replace(/[^\w*]/g, '\\$&').replace(/\*+/g, '.*')}$`);
  });
  const missing = names.filter((name) => !patterns.some((pattern) => pattern.test(name)));
  if (missing.length === 0) return '';
  const lines = text === '' || text.endsWith('\n') ? missing : ['', ...missing];
  return [...lines, ''].join(text.includes('\r\n') ? '\r\n' : '\n');
}
