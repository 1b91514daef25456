import type { Lab } from './lab.js';

/** The default export of a file in figures/. It throws if the work that it times gives a wrong answer. */
export type Figure = (lab: Lab) => AsyncIterable<Result>;

export interface Result {
  name: string;
  value: number;
  unit: string;
  target: { atMost: number } | { atLeast: number };
  /** What the value was made from, a line each. */
  details?: string[];
}

export function isMet({ value, target }: Result): boolean {
  return 'atMost' in target ? value <= target.atMost : value >= target.atLeast;
}

export function describe(result: Result): string {
  const { name, value, unit, target, details = [] } = result;
  const bound = 'atMost' in target ? `at most ${target.atMost}` : `at least ${target.atLeast}`;
  const verdict = `  ${isMet(result) ? 'met   ' : 'MISSED'}  ${name}: ${value.toFixed(2)} ${unit} (target: ${bound})`;
  return [verdict, ...details].join('\n            ');
}
