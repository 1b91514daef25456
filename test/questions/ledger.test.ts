import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { Ledger } from '../../dist/client/questions/ledger.js';

fc.configureGlobal({ seed: 1, numRuns: 500 });

/** A payload is valid if it is even, and only some senders know that. */
const anyAnswers = fc.array(fc.record({ payload: fc.nat(5), isChecked: fc.boolean() }), { maxLength: 6 });
const record = (change) => ({ record: { id: 'q', ...change }, value: async () => undefined });

test('what a client concludes before a worker has read the answers is what the run then decides', () => {
  fc.assert(
    fc.property(anyAnswers, (sent) => {
      const answers = sent.map(({ payload, isChecked }) => ({
        name: 'approve',
        to: 'q',
        isValid: isChecked ? payload % 2 === 0 : undefined,
        digest: String(payload),
      }));
      const ledger = new Ledger().add([record({ event: 'opened', name: 'approve' })]);
      const early = answers.map((answer) => ledger.add([{ answer }]).fateOf(answer));

      const winner = sent.findIndex(({ payload }) => payload % 2 === 0);
      const refused = winner < 0 ? sent.length : winner;
      for (let count = 0; count < refused; count++) ledger.add([record({ event: 'refused', error: 'odd' })]);
      if (winner >= 0) ledger.add([record({ event: 'answered' })]);

      answers.forEach((answer, index) => {
        const fate = index < refused ? { refusal: 'odd' } : index === winner ? 'won' : 'lost';
        expect(ledger.fateOf(answer)).toEqual(fate);
        if (early[index] !== 'unsettled') expect(early[index] === 'won').toBe(index === winner);
      });
      if (sent.every(({ isChecked }) => isChecked) && winner >= 0) expect(early[winner]).toBe('won');
    }),
  );
});
