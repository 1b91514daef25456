import { proxyActivities } from '@temporalio/workflow';
import type { Activities } from './cost-worker.js';

const activities = proxyActivities<Activities>({
  startToCloseTimeout: '1h',
  heartbeatTimeout: '15s',
  retry: { initialInterval: '100ms', backoffCoefficient: 1 },
});

export const report = (): Promise<never> => activities.report();
export const polls = (looks: number): Promise<number> => activities.look(looks);
export const pacedCalls = (count: number): Promise<number[]> =>
  Promise.all(Array.from({ length: count }, () => activities.paced()));
