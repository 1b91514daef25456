import { step } from 'outlast/activities';

export const double = step((n: number) => n * 2);

export const readsWindow = step({ retry: false }, () => window.name);

export const readClock = step({ local: true }, () => Date.now());
