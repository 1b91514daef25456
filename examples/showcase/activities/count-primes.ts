import { setImmediate } from 'node:timers/promises';
import { task } from 'outlast/activities';
import { z } from 'zod';

/** Numbers sieved at a time: a few milliseconds of work, in a buffer that fits the CPU's cache. */
const SEGMENT = 2 ** 20;

export const countPrimes = task(
  {
    name: 'count-primes',
    description: 'Counts the primes below a number, up to 1e12.',
    input: z.object({ below: z.number().int().min(0).max(1e12) }).meta({ examples: [{ below: 1e9 }] }),
    output: z.object({ count: z.number() }),
  },
  async ({ below }, ctx) => {
    const factors = primesUpTo(Math.floor(Math.sqrt(below)));
    const saved = ctx.resumeFrom<{ from: number; count: number }>();
    if (saved) ctx.log.info(`Resuming at ${saved.from}.`);

    let { from, count } = saved ?? { from: 2, count: 0 };
    while (from < below) {
      const to = Math.min(from + SEGMENT, below);
      count += countBetween(from, to, factors);
      from = to;
      ctx.checkpoint({ from, count });
      ctx.progress({ done: from, total: below, message: `${count.toLocaleString('en')} primes` });
      // Gives the event loop a turn, so that heartbeats go out and a cancel comes in.
      await setImmediate(undefined, { signal: ctx.signal });
    }
    return { count };
  },
);

function primesUpTo(limit: number): number[] {
  const primes: number[] = [];
  const crossed = new Uint8Array(limit + 1);
  for (let n = 2; n <= limit; n++) {
    if (crossed[n]) continue;
    primes.push(n);
    for (let multiple = n * n; multiple <= limit; multiple += n) crossed[multiple] = 1;
  }
  return primes;
}

/** Counts from `from` up to but not including `to`. `factors` must hold every prime up to the root of `to`. */
function countBetween(from: number, to: number, factors: number[]): number {
  const crossed = new Uint8Array(to - from);
  for (const prime of factors) {
    const first = Math.max(prime, Math.ceil(from / prime)) * prime;
    if (first >= to) continue;
    for (let index = (first - from) | 0; index < crossed.length; index += prime) crossed[index] = 1;
  }
  let count = crossed.length;
  for (let index = 0; index < crossed.length; index++) count -= crossed[index]!;
  return count;
}
