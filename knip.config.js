/** What knip cannot find by itself. It starts from package.json's exports, bin and scripts, and from jest's tests. */
export default {
  entry: [
    // Loaded by path: as a process, as a thread, or by a bundler.
    '**/*-main.{ts,cts,js,cjs}',
    'activities/isolate/relay.ts',
    'worker/steps/isolated-step.ts',
    'console/main.tsx',
    'examples/agent/page/main.tsx',
    'worker/bundle/{entry,interceptors,metadata-loader,replace-loader,strip-contracts}.ts',
    'workflows/{bundled,stored-code,helper-workflows,arktype-stand-in}.ts',
    'workflows/run/structured-clone.ts',
    // Found by their folder, or run by name.
    '{template,examples/*,bench/apps/*,test/apps/*,{bench,test}/*/app}/{activities,workflows}/*.{ts,js}',
    '{template/test,examples/mounting,bench/figures,bench/apps/by-hand,bench/apps/cold}/*',
    'test/{apps/types,docs/assumed}/**',
    'test/**/*.{js,d.ts}',
    'template/nextjs/*',
    'examples/lambda/handler.js',
    'scripts/*',
  ],
  // They are projects of their own, which the install check builds.
  ignore: ['examples/{nextjs,nestjs}/**'],
  // Tests import the build. An export that they use counts as used in its source.
  paths: Object.fromEntries([1, 2, 3].map((depth) => [`${'../'.repeat(depth)}dist/*`, ['./*']])),
  // A declaration file needs the types that its signatures name.
  ignoreExportsUsedInFile: { interface: true, type: true },
  // Tests run the first by its path, and link the others into the apps that they write.
  ignoreDependencies: ['openapi-typescript', 'reflect-metadata', 'server-only'],
  ignoreBinaries: ['apt-get', 'openssl'],
};
