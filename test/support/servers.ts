const shared = process.env.OUTLAST_TEST_SERVERS;
if (!shared) throw new Error('The shared Temporal servers are not running. Run the tests with `npm test`.');
const { embedded, stock, folder, temporalCli: binary } = JSON.parse(shared);

/**
 * The addresses of two servers that every test shares: `embedded` is tuned, and `stock` has a production cluster's
 * settings. A test keeps to a task queue of its own, and starts its own server if it needs to kill one.
 */
export const servers: { embedded: string; stock: string } = { embedded, stock };

/** The path of the `temporal` binary. */
export const temporalCli: string = binary;

/** A folder that all test files share, and that is removed after the last. */
export const suiteFolder: string = folder;
