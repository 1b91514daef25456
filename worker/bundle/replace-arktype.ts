import { fileURLToPath } from 'node:url';

const ours = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

/** As CommonJS, it has whatever names are imported from it. */
const SOURCE = `module.exports = require(${JSON.stringify(ours('../../workflows/arktype-stand-in.js'))}).arktype;`;

/** The webpack rule that puts a stand-in in the place of each of ArkType's entry points. */
export const replaceArkType = {
  test: /[\\/]node_modules[\\/]arktype[\\/]/,
  type: 'javascript/auto',
  enforce: 'post' as const,
  loader: ours('./replace-loader.js'),
  options: { sourceOf: (): string => SOURCE },
};
