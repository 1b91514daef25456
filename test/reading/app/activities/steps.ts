import { step } from 'outlast/activities';

/** The tests replace it, to emit what they want when they want. */
export const speak = step(async () => {});
