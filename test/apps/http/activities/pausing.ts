import { task } from 'outlast/activities';

export const pausing = task({ name: 'pausing', retry: false, onFailure: 'pause' }, () => {
  throw new Error('The shop is shut.');
});
