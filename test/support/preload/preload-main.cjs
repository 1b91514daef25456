// Node runs this first in each process of the suite. Most live for seconds, and would spend half their CPU time compiling.
const { setFlagsFromString } = require('node:v8');
const { isMainThread } = require('node:worker_threads');

// V8 optimizes a function once it has run 30 times as long as usual, so only code that is really hot. Node 22 lacks the flag.
if (isMainThread && process.version.startsWith('v20.')) setFlagsFromString('--interrupt-budget=4000000');

if (process.env.OUTLAST_TEST_CODE_CACHE) require('./code-cache.cjs')(process.env.OUTLAST_TEST_CODE_CACHE);
