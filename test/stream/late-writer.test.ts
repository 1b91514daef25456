import { expect, test } from '@jest/globals';
import { shown, streamSites } from './streaming.js';

const newSite = streamSites();

test('an attempt that was presumed dead and never repeated cannot add to a stream that has ended', async () => {
  const site = await newSite();
  const frozen = await site.startWorker();
  const id = await site.start('calls', [['frail', ['a', 'note!waits', 'deaf!wake', 'late', 'note!woke']]]);
  await site.reached(id, 'waits');
  await site.follow(id).reached('a');
  frozen.signal('SIGSTOP');
  await site.client.cancel(id);
  const next = await site.startWorker();
  const events = await site.read(id);
  expect(shown(events)).toEqual(['a']);
  await next.kill();

  site.open(id, 'wake');
  frozen.signal('SIGCONT');
  await site.reached(id, 'woke');
  expect(await frozen.kill('SIGTERM')).toBe(0);
  expect(shown(await site.read(id))).toEqual(['a']);
}, 90_000);
