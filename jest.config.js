export default {
  testMatch: ['<rootDir>/test/**/*.test.ts'],
  extensionsToTreatAsEsm: ['.ts'],
  transform: { '\\.ts$': ['@swc/jest', { jsc: { target: 'es2022', parser: { syntax: 'typescript' } } }] },
  moduleNameMapper: { '^(\\.{1,2}/.*)\\.js$': ['$1.js', '$1.ts'] },
  modulePathIgnorePatterns: ['<rootDir>/test/apps/'],
  globalSetup: '<rootDir>/test/support/global-setup.js',
  globalTeardown: '<rootDir>/test/support/global-teardown.js',
  // Reading a global is slow in jest's sandbox, so CommonJS packages such as protobufjs get these as variables.
  sandboxInjectedGlobals: ['Array', 'Error', 'Function', 'Math', 'Number', 'Object', 'String'],
  testTimeout: 240_000,
  maxWorkers: 3,
};
