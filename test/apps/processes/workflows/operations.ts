import { operation } from 'outlast/workflows';
import { z } from 'zod';
import { holdLocally } from '../activities/steps.js';

export const local = operation({ name: 'local' }, () => holdLocally(null));

export const waiter = operation({ name: 'waiter', signals: { go: z.number() } }, (_, run) => run.waitFor('go'));
