/**
 * Times each side once a round, in milliseconds. The side that goes first changes every round, so that neither a
 * drift of the machine nor what one side leaves the server to do falls on one side only.
 */
export async function interleave<Side extends string>(
  sides: Record<Side, () => Promise<unknown>>,
  { warmUp, rounds }: { warmUp: number; rounds: number },
): Promise<Record<Side, number[]>> {
  const names = Object.keys(sides) as Side[];
  const samples = Object.fromEntries(names.map((name) => [name, [] as number[]])) as Record<Side, number[]>;
  for (let round = 0; round < warmUp + rounds; round++) {
    const first = round % names.length;
    for (const name of [...names.slice(first), ...names.slice(0, first)]) {
      const startMs = performance.now();
      await sides[name]();
      if (round >= warmUp) samples[name].push(performance.now() - startMs);
    }
  }
  return samples;
}

export function median(samples: number[]): number {
  return quantile(samples, 0.5);
}

export function summary(label: string, samples: number[], unit: string): string {
  const [low, middle, high] = [0.25, 0.5, 0.75].map((share) => quantile(samples, share).toFixed(2));
  return `${label}: median ${middle} ${unit}, quartiles ${low} to ${high}, ${samples.length} samples`;
}

function quantile(samples: number[], share: number): number {
  const sorted = samples.toSorted((a, b) => a - b);
  const at = (sorted.length - 1) * share;
  const [below, above] = [sorted[Math.floor(at)]!, sorted[Math.ceil(at)]!];
  return below + (above - below) * (at % 1);
}
