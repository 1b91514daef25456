import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import type { Result } from '../harness/figure.js';
import type { Lab } from '../harness/lab.js';
import { interleave, median, summary } from '../harness/samples.js';

/** A fresh process that answers one start, as a serverless function's first call does. */
export default async function* coldStart(lab: Lab): AsyncIterable<Result> {
  const { address } = await lab.temporal();
  const env = { ...process.env, TEMPORAL_ADDRESS: address };
  const once = (file: string) => () => promisify(execFile)(process.execPath, [`bench/apps/cold/${file}.js`], { env });
  const { outlast, bare } = await interleave(
    { outlast: once('outlast'), bare: once('bare') },
    { warmUp: 1, rounds: 15 },
  );
  yield {
    name: 'loading outlast/http and answering a start',
    value: median(outlast) / median(bare),
    unit: "times as long as with Temporal's client alone",
    target: { atMost: 1.5 },
    details: [summary('Outlast', outlast, 'ms'), summary('bare', bare, 'ms')],
  };
}
