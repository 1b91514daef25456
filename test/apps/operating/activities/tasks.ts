import { step, task } from 'outlast/activities';
export const render = step({ queue: 'gpu' }, () => 1);
export const nightly = task({ name: 'nightly', schedule: { cron: '30 3 1 1 *', input: { token: 'secret' } } }, () => 1);
