import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import tseslint from 'typescript-eslint';
import { noImportCycles } from './scripts/no-import-cycles.js';

/** What each folder may import besides itself. Folders show where code runs, so the direction is a rule. */
const layers = {
  common: [],
  contract: ['common'],
  workflows: ['common', 'contract'],
  storage: ['common', 'contract'],
  activities: ['common', 'contract', 'storage'],
  client: ['common', 'contract', 'storage'],
  react: ['common', 'contract', 'client'],
  http: ['common', 'contract', 'client'],
  mcp: ['common', 'contract', 'client', 'http'],
  worker: ['common', 'contract', 'storage', 'workflows', 'activities', 'client'],
  serve: ['common', 'contract', 'client', 'http', 'mcp', 'worker'],
  local: ['common', 'contract', 'storage', 'activities', 'client', 'http', 'worker', 'serve'],
  proxy: ['common', 'contract', 'storage', 'activities', 'client', 'http', 'worker', 'serve', 'local'],
  testing: ['common', 'contract', 'storage', 'activities', 'client', 'http', 'worker', 'local'],
  cli: ['common', 'contract', 'storage', 'activities', 'client', 'http', 'mcp', 'worker', 'serve', 'local', 'proxy'],
};
const folders = Object.keys(layers);

const noNode = { regex: '^node:', message: 'This folder runs in the workflow sandbox, which has no Node modules.' };
const noWorker = { regex: '^@temporalio/worker', message: "A web handler must not load the worker's native addon." };
const forbidden = {
  common: [noNode, noWorker],
  contract: [noNode, noWorker],
  workflows: [noNode, noWorker],
  storage: [noWorker],
  activities: [noWorker],
  client: [noWorker],
  react: [{ regex: '^(node:|\\.\\./client/(?!remote/))', message: 'outlast/react runs in a browser.' }],
  http: [noWorker],
  mcp: [noWorker],
};

function layerRule(folder) {
  const others = folders.filter((other) => other !== folder && !layers[folder].includes(other));
  const message = `${folder}/ may import only: ${layers[folder].join(', ') || 'itself'}.`;
  const upward = others.length > 0 ? [{ regex: `^(\\.\\./)+(${others.join('|')})/`, message }] : [];
  return {
    files: [`${folder}/**`],
    rules: { 'no-restricted-imports': ['error', { patterns: [...upward, ...(forbidden[folder] ?? [])] }] },
  };
}

export default defineConfig(
  { ignores: ['**/dist', '**/.outlast', '**/.next', '**/next-env.d.ts'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  { rules: { 'no-undef': 'off', '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_' }] } },
  {
    files: [...folders, 'console'].map((folder) => `${folder}/**/*.{ts,tsx}`),
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { outlast: { rules: { 'no-import-cycles': noImportCycles } } },
    rules: {
      'outlast/no-import-cycles': 'error',
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-floating-promises': 'error',
    },
  },
  folders.map(layerRule),
  {
    files: [...folders, 'console'].map((folder) => `${folder}/**`),
    ignores: ['*/temporal-internals/**'],
    rules: {
      'no-restricted-syntax': [
        'error',
        {
          selector: 'Literal[value=/^@temporalio.[a-z]+\\W[a-z]/]',
          message:
            "Use Temporal's internals only in a temporal-internals/ folder, and list the use in docs/architecture.md.",
        },
      ],
    },
  },
  {
    files: ['client/remote/**'],
    rules: {
      'no-restricted-imports': [
        'error',
        {
          patterns: [
            {
              regex: '^(?!\\./|\\.\\./\\.\\./(common|contract)/|eventsource-parser$)',
              message: 'outlast/remote runs in a browser, on fetch alone.',
            },
          ],
        },
      ],
    },
  },
  {
    files: ['console/**'],
    rules: {
      'no-restricted-imports': [
        'error',
        {
          patterns: [
            {
              regex: `^(node:|(\\.\\./)+(?!common/|contract/|client/remote/)(${folders.join('|')})/)`,
              message: 'console/ runs in a browser, and may import only common, contract and client/remote.',
            },
          ],
        },
      ],
    },
  },
  {
    files: ['examples/**', 'bench/**'],
    rules: {
      'no-restricted-imports': [
        'error',
        {
          patterns: [
            {
              regex: '^(\\.\\./)+(dist|common|contract|storage|client|http|mcp|worker|serve|local|proxy|testing|cli)/',
              message: 'Use an entry point.',
            },
          ],
        },
      ],
    },
  },
  { files: ['**/*.cjs'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
);
