/** The bundled console. scripts/build-console.js writes this module into dist/, so that serving it reads no file. */
export const files: Record<'js' | 'css' | 'svg', string>;

/** A digest of the files. */
export const version: string;
