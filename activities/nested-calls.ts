import { Snapshot } from '../contract/values/pack.js';
import { digestOf } from '../storage/hash.js';

/** The names of an app's steps, by `sourceDigest`. A step's function does not know the name that it is exported as. */
export type StepNames = Record<string, string>;

export interface NestedSetup {
  /** The calls that earlier attempts made, and that their last checkpoint covers. */
  covered: readonly string[];
  names: StepNames;
}

const digests = new WeakMap<object, string>();

/** Identifies a function in both the worker and an isolated step's process, which each load their own copy of it. */
function sourceDigest(fn: object): string {
  return digests.get(fn) ?? (digests.set(fn, digestOf(String(fn))).get(fn) as string);
}

export function stepNamesOf(steps: { fn: object; name: string }[]): StepNames {
  return Object.fromEntries(steps.map(({ fn, name }) => [sourceDigest(fn), name]));
}

/**
 * Makes the idempotency keys of the steps that one step calls as plain functions. A key is derived from the step, its
 * argument, and how often that pair has been called, so it does not depend on the order of calls, nor on which calls an
 * attempt skips. A checkpoint stores the counts, so that equal calls before and after it get different keys.
 */
export class NestedCalls {
  private counts?: Map<string, number>;
  /** The calls that no checkpoint covers yet, in the order that they were made. */
  private readonly uncovered: { digest: string; state: 'running' | 'returned' | 'threw' }[] = [];

  constructor(private readonly setup: NestedSetup) {}

  /** For the calls that one of these calls makes in turn. */
  inner(): NestedCalls {
    return new NestedCalls({ covered: [], names: this.setup.names });
  }

  async call<T>(
    outerKey: string,
    { name, fn, argument }: { name?: string; fn: object; argument: unknown },
    run: (idempotencyKey: string) => T,
  ): Promise<T> {
    const text = JSON.stringify(Snapshot.of(argument).packed.json, sortedKeys);
    const digest = digestOf(outerKey, name ?? this.setup.names[sourceDigest(fn)], text).slice(0, 16);
    if (!this.counts) {
      this.counts = new Map();
      for (const each of this.setup.covered) this.count(each);
    }
    const call: (typeof this.uncovered)[number] = { digest, state: 'running' };
    this.uncovered.push(call);
    try {
      const result = await run(digestOf(outerKey, digest, this.count(digest)));
      call.state = 'returned';
      return result;
    } catch (error) {
      call.state = 'threw';
      throw error;
    }
  }

  /**
   * Returns the calls that a checkpoint made now would newly cover. An attempt that resumes from it repeats a call that
   * was still running or had just failed, and may repeat any call made after that one.
   */
  takeFinished(): string[] {
    const running = this.uncovered.findIndex(({ state }) => state === 'running');
    const finished = running < 0 ? this.uncovered : this.uncovered.slice(0, running);
    const count = finished.findLastIndex(({ state }) => state === 'returned') + 1;
    return this.uncovered.splice(0, count).map(({ digest }) => digest);
  }

  private count(digest: string): number {
    const count = (this.counts?.get(digest) ?? 0) + 1;
    this.counts?.set(digest, count);
    return count;
  }
}

function sortedKeys(_key: string, value: unknown): unknown {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([one], [other]) => (one < other ? -1 : 1)));
}
