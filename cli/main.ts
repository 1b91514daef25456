#!/usr/bin/env node
import { explainSystemError } from '../worker/temporal-internals/system.js';
import { createProgram } from './program.js';
import { explainOldProtobufjs } from './temporal-internals/protobufjs.js';
import { EXIT, exit, printError } from './terminal.js';

// A closed pipe, as after `| head`, must not end a worker or a server.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});

try {
  await createProgram().parseAsync();
} catch (error) {
  printError(explainSystemError(explainOldProtobufjs(error)), process.argv.includes('--json'));
  process.exitCode = EXIT.error;
}
await exit();
