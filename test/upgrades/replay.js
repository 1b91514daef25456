// Replays the histories of an unpacked fixture against today's code, and prints the failures as JSON.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import proto from '@temporalio/proto';
import { createLogger, loadApp } from 'outlast/worker';
import { openEngine } from '../../dist/client/engine.js';
import { bundleApp } from '../../dist/worker/bundle/bundle.js';
import { openReplayer } from '../../dist/worker/check/replayer.js';
import { installRuntime } from '../../dist/worker/temporal-internals/runtime.js';

const [folder] = process.argv.slice(2);
const histories = readdirSync(join(folder, 'histories')).map((name) => ({
  workflowId: decodeURIComponent(name.split(' ')[1]),
  history: proto.temporal.api.history.v1.History.decode(readFileSync(join(folder, 'histories', name))),
}));
// One that cannot be right, to show that a replay can fail.
const { history } = histories.find(({ workflowId }) => workflowId === 'direct');
const events = history.events.map((event) =>
  event.activityTaskScheduledEventAttributes
    ? {
        ...event,
        activityTaskScheduledEventAttributes: {
          ...event.activityTaskScheduledEventAttributes,
          activityType: { name: 'other' },
        },
      }
    : event,
);

installRuntime(createLogger({ level: 'silent' }));
const engine = openEngine({ storage: join(folder, 'finished/storage') });
const replayer = openReplayer(engine, await bundleApp(await loadApp('test/upgrades/app')));
const errors = {};
for (const { workflowId, history } of [...histories, { workflowId: 'tampered', history: { events } }]) {
  errors[workflowId] ??= (await replayer.replay(workflowId, history.events)).failure;
}
const types = histories.map(
  ({ history }) => history.events[0].workflowExecutionStartedEventAttributes.workflowType.name,
);
console.log(`replayed ${JSON.stringify({ types, errors })}`);
process.exit();
