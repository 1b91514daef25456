import type { Verdict } from './check/check.js';
import { coverageOf } from './check/coverage.js';
import { callOf, Facts, groupBy } from './check/facts.js';
import { streamCoverageOf } from './check/streams.js';
import type { Entry } from './log.js';

const BREACHES_SHOWN = 5;

/** What a round did, and a line for each rule. */
export function summaryOf(log: Entry[], verdicts: Verdict[]): string {
  const facts = new Facts(log);
  const calls = [...groupBy(facts.tries, callOf).values()];
  const interrupted = calls.filter((tries) =>
    tries.slice(0, -1).some(({ how, step }) => how !== 'threw' && step !== 'look'),
  );
  const unanswered = facts.all('answer').filter(({ http }) => http === 0 || http >= 500);
  const moved = calls.filter((tries) => tries.some(({ childPid, step }) => childPid && step !== 'isolated'));
  const ends = [...facts.accepted.values()].map((id) => facts.final(id));
  const streams = Object.entries(streamCoverageOf(facts)).map(([what, count]) => `${count} ${what}`);
  const reconnections = facts.all('reading').reduce((sum, reading) => sum + reading.reconnections, 0);
  return [
    `faults    ${tally(facts.all('fault').map(({ kind }) => kind))}`,
    `exits     ${tally(facts.all('exited').map(({ name, how }) => `of ${name} with ${how}`)) || 'none'}`,
    `runs      ${tally(ends.map((run) => run?.error?.code ?? run?.status ?? 'unfinished'))}`,
    ...Object.entries(coverageOf(facts)).map(([what, runs]) => `          ${runs} ${what}`),
    `steps     ${calls.length} calls, of which ${interrupted.length} began again after a fault, and ${moved.length} moved to a process of their own`,
    `streams   ${streams.join(', ')}, and readers continued ${reconnections} times after a lost connection`,
    `requests  ${facts.all('answer').length}, of which ${unanswered.length} had to be repeated`,
    '',
    ...verdicts.flatMap(({ rule, cases, breaches }) => [
      `${(breaches.length > 0 ? `BROKEN ${breaches.length} of ${cases}` : cases > 0 ? `held ${cases}` : 'NOT EXERCISED').padEnd(19)} ${rule}`,
      ...breaches.slice(0, BREACHES_SHOWN).map((breach) => `    ${breach}`),
    ]),
  ].join('\n');
}

function tally(names: string[]): string {
  return [...groupBy(names.toSorted(), (name) => name)].map(([name, { length }]) => `${length} ${name}`).join(', ');
}
