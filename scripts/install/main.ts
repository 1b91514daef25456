// Installs the packed tarball into projects outside the checkout, and uses it there. Name checks to run only those.
import assert from 'node:assert/strict';
import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT, run, scratch } from './project.js';

const CHECKS: Record<string, (tarball: string) => Promise<void>> = {
  'empty-folder': async () => (await import('./empty-folder.js')).checkEmptyFolder(),
  'newest-lts': async (tarball) => (await import('./empty-folder.js')).checkOnNewestLts(tarball),
  tutorial: async (tarball) => (await import('./tutorial.js')).checkTutorial(tarball),
  init: async (tarball) => (await import('./init.js')).checkInit(tarball),
  'package-managers': async (tarball) => (await import('./package-managers.js')).checkPackageManagers(tarball),
  bundlers: async (tarball) => (await import('./bundlers.js')).checkBundlers(tarball),
  nestjs: async (tarball) => (await import('./nestjs.js')).checkNestjs(tarball),
  nextjs: async (tarball) => (await import('./nextjs.js')).checkNextjs(tarball),
};

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(CHECKS);
try {
  for (const name of names) assert.ok(name in CHECKS, `The checks are: ${Object.keys(CHECKS).join(', ')}.`);
  run(ROOT, 'npm', 'pack', '--pack-destination', scratch);
  const tarball = join(scratch, readdirSync(scratch)[0]!);
  for (const name of names) {
    await CHECKS[name]!(tarball).catch((error: unknown) => {
      console.error(`FAILED  ${name}`, error);
      process.exitCode = 1;
    });
  }
} finally {
  rmSync(scratch, { recursive: true, force: true, maxRetries: 3 });
}
