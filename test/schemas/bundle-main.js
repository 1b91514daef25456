// Prints, for each app, the schema libraries in its workflow bundle, or the mistake that keeps it from loading.
import { loadAppWithHooks } from '../../dist/worker/app/load.js';
import { bundleApp } from '../../dist/worker/bundle/bundle.js';

/** Text that only the library's own code has. */
const MARKS = { zod: 'ZodError', valibot: 'ValiError', arktype: 'TraversalError' };

const results = [];
for (const folder of process.argv.slice(2)) {
  try {
    const { code } = await bundleApp(await loadAppWithHooks(folder));
    results.push(Object.keys(MARKS).filter((library) => code.includes(MARKS[library])));
  } catch ({ message, fix }) {
    results.push(`${message} ${fix}`);
  }
}
console.log(`results ${JSON.stringify(results)}`);
