import { step } from 'outlast/activities';

export const increment = step(async (value: number) => value + 1);
