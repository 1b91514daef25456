import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { afterResume } from '../../dist/contract/temporal/pause.js';

const steps = [{ name: 'send', attempt: 1 }];

test('of the requests for one pause only the first takes effect, even if the step pauses again at once', () => {
  fc.assert(
    fc.property(fc.array(fc.nat(2), { size: 'large' }), (ages) => {
      let state = { steps, resumes: 0, keys: undefined };
      const accepted: string[] = [];
      for (const [index, age] of ages.entries()) {
        const next = afterResume(state, { v: 1, resumes: state.resumes - age, key: `key ${index}` });
        expect(next !== undefined).toBe(age === 0);
        if (!next) continue;
        expect(afterResume(next)).toBeUndefined();
        accepted.push(`key ${index}`);
        state = { ...next, steps };
      }
      expect([state.resumes, state.keys ?? []]).toEqual([accepted.length, accepted.slice(-10)]);
    }),
    { seed: 1 },
  );
});
