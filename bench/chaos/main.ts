// Plays one round of chaos and checks its log. Exits with 1 if a rule is broken or the round cannot be played.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Command, InvalidArgumentError } from 'commander';
import { Lab } from '../harness/lab.js';
import { check } from './check/check.js';
import { readLog } from './log.js';
import { Cluster } from './round/cluster.js';
import { play } from './round/play.js';
import { summaryOf } from './summary.js';

const MAX_RUNS = 10_000;
const LIMIT_MS = { perRound: 600_000, perRun: 2000 };

const { seed, runs, stock, keep } = new Command('npm run chaos --')
  .option('--seed <number>', 'chooses the runs and the faults', wholeNumber(0, 2 ** 32), 1)
  .option('--runs <number>', 'how many runs to start', wholeNumber(1, MAX_RUNS), 1000)
  .option('--stock', "gives Temporal a production cluster's settings", false)
  .option('--keep', 'keeps the log of a round that passes, too', false)
  .parse()
  .opts<{ seed: number; runs: number; stock: boolean; keep: boolean }>();

function wholeNumber(least: number, most: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from ${least} to ${most}.`);
  };
}

const folder = mkdtempSync(join(tmpdir(), `outlast-chaos-${seed}-`));
const logPath = join(folder, 'log.jsonl');
const lab = new Lab();
const cluster = new Cluster(lab, stock);
const beganMs = Date.now();
const cutShort = new Promise<never>((_, reject) => {
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => reject(new Error(`Stopped by ${signal}.`)));
  void sleep(LIMIT_MS.perRound + runs * LIMIT_MS.perRun).then(() => reject(new Error('The round took too long.')));
});

console.log(`Seed ${seed}, ${runs} runs, ${stock ? 'stock' : 'embedded'} settings\n`);
let passed = false;
try {
  await Promise.race([play(lab, cluster, seed, runs, logPath), cutShort]);
  const log = readLog(logPath);
  const verdicts = check(log);
  console.log(summaryOf(log, verdicts));
  passed = verdicts.every(({ breaches }) => breaches.length === 0);
} catch (error) {
  console.error(error);
}
writeFileSync(join(folder, 'output.txt'), await cluster.output());
await lab.close();

console.log(`\n${passed ? 'Passed' : 'Failed'} in ${Math.round((Date.now() - beganMs) / 1000)} s.`);
if (passed && !keep) rmSync(folder, { recursive: true });
else console.log(`The log, and what the processes printed, are in ${folder}`);
process.exit(passed ? 0 : 1);
