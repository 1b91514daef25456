import { describe, expect, test } from '@jest/globals';
import fc from 'fast-check';
import { digestOfJson } from '../../dist/contract/values/digest.js';
import { Matcher } from '../../dist/workflows/resume/matcher.js';

fc.configureGlobal({ seed: 1, numRuns: 500 });

/** Parallel branches of calls in a row. Many calls are equal, and each takes its own time. */
const anyCall = fc.record({ name: fc.constantFrom('a', 'b'), digest: fc.constantFrom('x', 'y'), ms: fc.nat(9) });
const anyProgram = fc.array(fc.array(anyCall, { minLength: 1, maxLength: 5 }), { minLength: 1, maxLength: 4 });

/** Runs the program until its `failsAt`th call to end fails. A result says which call of which branch it belongs to. */
function failedRun(program, failsAt: number) {
  const calls = [];
  const running = [];
  let position = 0;
  const begin = (branch, index, atMs) => {
    const call = program[branch][index];
    if (!call) return;
    const past = { kind: 'step', ...call, nth: calls.length + 1, began: ++position, place: `${branch}.${index}` };
    calls.push(past);
    running.push({ past, branch, index, endMs: atMs + call.ms });
  };
  program.forEach((_, branch) => begin(branch, 0, 0));
  for (let left = failsAt % program.flat().length; ; left--) {
    const { past, branch, index, endMs } = running.sort((one, other) => one.endMs - other.endMs).shift();
    past.ended = ++position;
    if (left === 0) return ((past.error = { code: 'down' }), calls);
    past.result = { value: past.place };
    begin(branch, index + 1, endMs);
  }
}

/** Makes the program's calls until the matcher lets some run, or refuses. */
function resume(program, calls) {
  const matcher = new Matcher({ calls });
  const places = new Map();
  const ended = [];
  const make = (branch, index) => {
    const call = program[branch][index];
    if (call) places.set(matcher.add({ kind: 'step', name: call.name, digest: call.digest }), [branch, index]);
  };
  program.forEach((_, branch) => make(branch, 0));
  for (;;) {
    const move = matcher.next();
    if (move.do !== 'end') return { move, ended, placeOf: (match) => places.get(match).join('.') };
    const [branch, index] = places.get(move.match);
    ended.push([`${branch}.${index}`, move.match.past.result?.value]);
    make(branch, index + 1);
  }
}

describe('the matcher', () => {
  test('gives each finished call its own result in the original order, and each other call its own key', () => {
    fc.assert(
      fc.property(anyProgram, fc.nat(), (program, failsAt) => {
        const calls = failedRun(program, failsAt);
        const { move, ended, placeOf } = resume(program, calls);
        const finished = calls.filter(({ result }) => result).sort((one, other) => one.ended - other.ended);
        expect(ended).toEqual(finished.map(({ place }) => [place, place]));
        expect(move.matches.map((match) => [placeOf(match), match.past.nth])).toEqual(
          calls.filter(({ result }) => !result).map(({ place, nth }) => [place, nth]),
        );
      }),
    );
  });

  test('lets nothing run if the argument of any finished call differs', () => {
    fc.assert(
      fc.property(anyProgram, fc.nat(), fc.nat(), (program, failsAt, which) => {
        const calls = failedRun(program, failsAt);
        const finished = calls.filter(({ result }) => result);
        fc.pre(finished.length > 0);
        finished[which % finished.length].digest = 'another';
        expect(resume(program, calls).move.do).toBe('refuse');
      }),
    );
  });

  test('lets no changed code skip a last call, which may have undone the others', () => {
    const calls = ['charge', 'refund'].map((name, at) => ({
      kind: 'step',
      name,
      nth: 1,
      began: 2 * at + 1,
      ended: 2 * at + 2,
      result: { value: name },
    }));
    const matcher = new Matcher({ calls, change: { missingSteps: [] } });
    matcher.add({ kind: 'step', name: 'charge' });
    expect(matcher.next().do).toBe('end');
    matcher.add({ kind: 'step', name: 'ship' });
    expect(matcher.next()).toEqual({ do: 'refuse', why: expect.stringContaining('"refund"') });
  });
});

describe("an argument's digest", () => {
  test('differs for different values', () => {
    const values = [undefined, null, 'null', 1, '1', [], {}, [[]], ['a', 'b'], ['ab'], [['a'], 'b'], { a: 'b' }];
    const many = Array.from({ length: 100_000 }, (_, id) => ({ id }));
    const digests = [...values, ...many].map(digestOfJson);
    expect(new Set(digests).size).toBe(digests.length);
  });

  test('ignores the order of keys, and is the one that histories hold', () => {
    expect(
      [
        { a: 1, b: ['é'] },
        { b: ['é'], a: 1 },
      ].map(digestOfJson),
    ).toEqual(Array(2).fill('8cb31faf0af83acf38f49136fdb2174b'));
  });
});
