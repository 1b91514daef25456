import type { Entry } from '../log.js';
import { coverageRules } from './coverage.js';
import { deployRules } from './deploys.js';
import { Facts } from './facts.js';
import { flowRules } from './flow.js';
import { goingOnRules } from './going-on.js';
import { harmRules } from './harm.js';
import { orderRules } from './order.js';
import { runRules } from './runs.js';
import { stepRules } from './steps.js';
import { streamRules } from './streams.js';

const RULES = {
  ...runRules,
  ...stepRules,
  ...flowRules,
  ...orderRules,
  ...harmRules,
  ...deployRules,
  ...goingOnRules,
  ...streamRules,
  ...coverageRules,
};

export interface Verdict {
  rule: string;
  /** How many cases the rule applied to. */
  cases: number;
  breaches: string[];
}

/** Holds a log against every rule. It reads nothing else. */
export function check(log: Entry[]): Verdict[] {
  const facts = new Facts(log);
  return Object.entries(RULES).map(([rule, judge]) => {
    const verdicts = [...judge(facts)];
    return { rule, cases: verdicts.length, breaches: verdicts.filter((verdict) => verdict !== false) };
  });
}
