import { createGzip } from 'node:zlib';
import { task } from 'outlast/activities';
import * as contracts from '../contracts.js';

export const compress = task(contracts.compress, async ({ file, level }, ctx) => {
  const gzipped = ctx.files.read(file).compose(createGzip({ level }));
  return { archive: await ctx.files.write(gzipped, { name: `${file.name}.gz` }) };
});
