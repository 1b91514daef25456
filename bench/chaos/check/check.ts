import type { Entry } from '../log.js';
import { Facts } from './facts.js';
import { flowRules } from './flow.js';
import { harmRules } from './harm.js';
import { runRules } from './runs.js';
import { stepRules } from './steps.js';

export interface Verdict {
  rule: string;
  /** How many cases the rule applied to. */
  cases: number;
  breaches: string[];
}

/** Holds a log against every rule. It reads nothing else. */
export function check(log: Entry[]): Verdict[] {
  const facts = new Facts(log);
  return Object.entries({ ...runRules, ...stepRules, ...flowRules, ...harmRules }).map(([rule, judge]) => {
    const verdicts = [...judge(facts)];
    return { rule, cases: verdicts.length, breaches: verdicts.filter((verdict) => verdict !== false) };
  });
}
