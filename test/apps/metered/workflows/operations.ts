import { operation } from 'outlast/workflows';
import { ends, look, paced, waits, waitsAlone } from '../activities/steps.js';

export const races = operation({ name: 'races' }, async () => {
  await Promise.race([waits(), ends(false)]);
});
export const hasSibling = operation({ name: 'has-sibling' }, () => Promise.all([waits(), ends(true)]));
export const callsChild = operation({ name: 'calls-child' }, (_, run) => run.call(waitsAlone));

export const polls = operation({ name: 'polls' }, (_, run) => run.poll(look, undefined, { every: '10ms' }));
export const pacedCalls = operation({ name: 'paced-calls' }, (count: number, run) =>
  run.map(new Array<number>(count).keys(), paced, { concurrency: count }),
);

export const holds = operation({ name: 'holds', concurrency: { limit: 1 } }, (_, run) => run.sleep('30d'));
