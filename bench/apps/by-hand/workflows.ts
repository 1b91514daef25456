import { proxyActivities } from '@temporalio/workflow';

const { increment } = proxyActivities<{ increment(value: number): Promise<number> }>({ startToCloseTimeout: '1m' });

export async function countUp({ from, steps }: { from: number; steps: number }): Promise<number> {
  let value = from;
  for (let done = 0; done < steps; done++) value = await increment(value);
  return value;
}
