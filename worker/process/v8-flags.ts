import { setFlagsFromString } from 'node:v8';

/** Keeps the whole process's memory near what it has in use. */
export function setV8Flags(): void {
  // V8 otherwise takes what a stream allocates for long-lived, and the heap grows by hundreds of megabytes.
  setFlagsFromString('--no-allocation-site-pretenuring');
  // On a large machine it also lets garbage pile up until a heap is four times what is in use.
  setFlagsFromString('--heap-growing-percent=30');
}
