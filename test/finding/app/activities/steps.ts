import { task } from 'outlast/activities';
import { z } from 'zod';

export const plain = task({ name: 'plain' }, () => 'done');

export const ship = task(
  { name: 'ship', input: z.object({ parcel: z.string().toUpperCase() }), tags: ({ parcel }) => [`parcel:${parcel}`] },
  () => 'shipped',
);

export const nightly = task(
  { name: 'nightly', schedule: { cron: '0 0 1 1 *', input: 'eu' }, tags: (region) => [`region:${region}`] },
  () => 'done',
);
