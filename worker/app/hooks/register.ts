import { readFileSync } from 'node:fs';
import Module from 'node:module';
import { MessageChannel } from 'node:worker_threads';
import type * as TsxEsm from 'tsx/esm/api';
import { messageOf } from '../../../common/text.js';
import { appError } from '../errors.js';
import { readTsconfig, tsconfigOf } from '../tsconfig.js';
import { registerCommonJsHooks } from './commonjs-hooks.js';
import * as esmHooks from './esm-hooks.js';
import { hasSynchronousHooks } from './node-loader.js';

/**
 * The specifier is in a constant so that the CommonJS copy of this file also uses `import()`. Under `require`, the
 * module cannot find its hooks.
 */
const TSX_ESM = 'tsx/esm/api';

export interface HookOptions {
  onImport?: (url: string) => void;
  /** Called once `require` can find the app's files, and before `import` becomes slower. */
  warmUp(): Promise<void>;
}

/** Lets Node load the app's source, for the whole process. */
export async function registerHooks(folder: string, { onImport, warmUp }: HookOptions): Promise<void> {
  const tsconfig = checkedTsconfig(folder);
  const [esm, cjs] = await Promise.all([import(TSX_ESM) as Promise<typeof TsxEsm>, import('tsx/cjs/api')]);
  withTsconfigVariable(tsconfig, () => cjs.register());
  await warmUp();
  registerCommonJsHooks(tsconfig, onImport);
  esm.register({ tsconfig: tsconfig ?? false });
  registerEsmHooks(tsconfig, onImport);
}

export function checkedTsconfig(folder: string): string | undefined {
  const path = tsconfigOf(folder);
  // It would be read as if it were empty.
  if (path && readFileSync(path).includes(0)) throw appError(`${path} is not UTF-8 text.`, 'Save it as UTF-8.');
  try {
    return path && readTsconfig(path).path;
  } catch (error) {
    throw appError(`${path}: ${messageOf(error)}`, 'Correct the file, or install the package that it extends.', error);
  }
}

/** tsx's CommonJS hook takes its tsconfig from nowhere else. No other code runs while the variable is set. */
function withTsconfigVariable(tsconfig: string | undefined, register: () => void): void {
  const before = process.env.TSX_TSCONFIG_PATH;
  if (tsconfig) process.env.TSX_TSCONFIG_PATH = tsconfig;
  try {
    register();
  } finally {
    if (before === undefined) delete process.env.TSX_TSCONFIG_PATH;
    else process.env.TSX_TSCONFIG_PATH = before;
  }
}

function registerEsmHooks(tsconfig: string | undefined, onImport: HookOptions['onImport']): void {
  if (hasSynchronousHooks()) {
    esmHooks.initialize({ tsconfig, imports: onImport && { postMessage: onImport } });
    const { resolve, load } = esmHooks;
    return (Module as unknown as { registerHooks(hooks: object): void }).registerHooks({ resolve, load });
  }
  const channel = onImport && new MessageChannel();
  if (onImport) channel?.port1.on('message', onImport).unref();
  Module.register<esmHooks.HookData>(new URL('./esm-hooks.js', import.meta.url), {
    data: { tsconfig, imports: channel?.port2 },
    transferList: channel && [channel.port2],
  });
}
