// Node runs this first in each process of the suite. Most live for seconds, too briefly to gain from optimized code.
const { setFlagsFromString } = require('node:v8');
const { isMainThread } = require('node:worker_threads');

// A function must run 30 times as long as usual before V8 optimizes it. Later versions of Node lack this flag.
if (isMainThread && process.version.startsWith('v20.')) setFlagsFromString('--interrupt-budget=4000000');
