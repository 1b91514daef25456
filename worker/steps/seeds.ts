import type { Engine } from '../../client/engine.js';
import { valuesOf } from '../../client/resume/values.js';
import type { BuiltIns } from '../../contract/temporal/formats.js';
import type { OpenedSeed, Seed } from '../../contract/temporal/seed.js';
import { loadValue } from '../../storage/saved.js';

/** The built-in step with which a resumed run reads what the failed run had finished. */
export function seedSteps(engine: Engine, steps: { name: string }[]): Pick<BuiltIns, 'readSeed'> {
  return {
    async readSeed(key, buildId) {
      const seed = await loadValue<Seed>(valuesOf(engine), key);
      if (buildId === undefined || buildId === seed.buildId) return seed;
      const missing = new Set(seed.calls.filter(({ kind }) => kind === 'step').map(({ name }) => name));
      for (const { name } of steps) missing.delete(name);
      return { ...seed, change: { missingSteps: [...missing] } } satisfies OpenedSeed;
    },
  };
}
