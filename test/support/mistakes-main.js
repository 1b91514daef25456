// Loads and bundles each app that is named, and prints what is wrong with each, as one line of JSON.
import { loadApp } from 'outlast/worker';
import { bundleApp } from '../../dist/worker/bundle/bundle.js';

const errors = [];
for (const folder of process.argv.slice(2)) {
  errors.push(
    await loadApp(folder)
      .then(bundleApp)
      .then(
        () => null,
        ({ code, message, fix }) => ({ code, message, fix }),
      ),
  );
}
console.log(`errors ${JSON.stringify(errors)}`);
