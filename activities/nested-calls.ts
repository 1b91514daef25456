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

/** The same in the worker and in an isolated step's process, which have each loaded the function for themselves. */
function sourceDigest(fn: object): string {
  return digests.get(fn) ?? (digests.set(fn, digestOf(String(fn))).get(fn) as string);
}

export function stepNamesOf(steps: { fn: object; name: string }[]): StepNames {
  return Object.fromEntries(steps.map(({ fn, name }) => [sourceDigest(fn), name]));
}

/**
 * Makes the idempotency keys of the steps that one step calls as plain functions. A key stands for the step, its
 * argument, and how often that pair has been called. So it does not depend on the order of calls, nor on which of them
 * an attempt skips. A checkpoint carries the counts, so that equal calls before and after it stay apart.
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
   * The calls that a checkpoint made now newly covers. An attempt that resumes from it will make a call again that was
   * still running or had just failed, and may repeat any that was made after that one.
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
