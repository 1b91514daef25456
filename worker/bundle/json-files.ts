import type { Compiler } from './compilation.js';

type Callback = (error: unknown, content?: Buffer | string) => void;

/** A webpack plugin. Its resolver cannot read a tsconfig that starts with a byte-order mark, though the compiler can. */
export function ignoreByteOrderMarks(compiler: Compiler): void {
  compiler.hooks.beforeRun.tap('outlast', () => {
    const files = compiler.inputFileSystem as { readFile(path: unknown, ...rest: unknown[]): void };
    const readFile = files.readFile.bind(files);
    files.readFile = (path, ...rest) => {
      if (!String(path).endsWith('.json') || rest.length > 1) return readFile(path, ...rest);
      const withoutMark: Callback = (error, content) =>
        (rest[0] as Callback)(error, content && Buffer.from(String(content).replace(/^\ufeff/, '')));
      readFile(path, withoutMark);
    };
  });
}
