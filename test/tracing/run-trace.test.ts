import { expect, test } from '@jest/globals';
import { RunTrace } from '../../workflows/run/run-trace.js';

const span = (flags = '01') => ({ traceparent: `00-${'a'.repeat(32)}-${'b'.repeat(16)}-${flags}` });
const traceOf = (stored, run = {}) =>
  new RunTrace(stored, { isOfFirstRelease: false, isChild: false, generation: 1, ...run });
const kept = (count: number, call) => Array.from({ length: count }, call).filter((ref) => !ref.isFull).length;

test('a trace takes 1,000 calls of each step and 100 children, so a busy step does not crowd out a rare one', () => {
  const trace = traceOf(span());
  expect(kept(5000, () => trace.forStep('busy'))).toBe(1000);
  expect(kept(500, () => trace.forChild())).toBe(100);
  expect(trace.forStep('rare')).toEqual(span());
});

test('no call leaves an unsampled trace, but a later generation is sampled afresh', () => {
  const trace = traceOf(span('00'));
  expect([kept(2000, () => trace.forStep('busy')), kept(200, () => trace.forChild())]).toEqual([2000, 200]);
  expect(trace.forNextGeneration()).toEqual({ ...span('00'), isFull: true });
});

test('an endless run that calls nothing still fills its trace', () => {
  let [stored, generation] = [span(), 1];
  while (generation < 5000 && !traceOf(stored, { generation }).request()) {
    stored = traceOf(stored, { generation: generation++ }).forNextGeneration();
  }
  expect(generation).toBe(1001);
});

test('a run of the first release neither asks for a trace nor passes one on', () => {
  const trace = traceOf(span(), { isOfFirstRelease: true, isChild: true });
  trace.adopt(span());
  expect([trace.request(), trace.forStep('a'), trace.forChild(), trace.forNextGeneration()]).toEqual(
    Array(4).fill(undefined),
  );
});
