import { join } from 'node:path';

/** The variables that make the suite's processes use less CPU time. They change nothing that a process does. */
export function economicalEnvironment(codeCacheFolder) {
  const preload = `--require ${JSON.stringify(join(import.meta.dirname, 'preload-main.cjs'))}`;
  return {
    NODE_OPTIONS: [process.env.NODE_OPTIONS, preload].filter(Boolean).join(' '),
    OUTLAST_TEST_CODE_CACHE: codeCacheFolder,
    // With Go's default, a Temporal server spends a third of its time collecting garbage.
    GOGC: '400',
    GOMEMLIMIT: '1500MiB',
  };
}
