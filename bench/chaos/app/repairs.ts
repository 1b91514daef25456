import { existsSync, writeFileSync } from 'node:fs';

const pathOf = (cause: number): string => `${process.env.CHAOS_LOG}.repaired-${cause}`;

/** From now on, the steps that this cause made fail succeed, in every process. */
export function repair(cause: number): void {
  writeFileSync(pathOf(cause), '');
}

export function isRepaired(cause: number): boolean {
  return existsSync(pathOf(cause));
}
