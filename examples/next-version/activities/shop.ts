// The showcase's steps, and a new one. A run on earlier code calls these too, so a deploy must keep its steps.
import { step } from 'outlast/activities';

export { charge, refund, release, reserve } from '../../showcase/activities/shop.js';

export const assessRisk = step((cents: number) => (cents > 50_000 ? 'high' : 'low'));
