import { expect, test } from '@jest/globals';
import {
  ApplicationFailure,
  defaultFailureConverter,
  defaultPayloadConverter,
  ensureApplicationFailure,
} from '@temporalio/common';
import { cameThroughTemporal, looksLikeAClass } from '../../dist/contract/temporal-internals/failure-shapes.js';

function roundTrip(error: Error): ApplicationFailure {
  const failure = defaultFailureConverter.errorToFailure(error, defaultPayloadConverter);
  return defaultFailureConverter.failureToError(failure, defaultPayloadConverter) as ApplicationFailure;
}

test("Temporal's SDK marks a failure that it has decoded, and no other", () => {
  const constructed = ApplicationFailure.create({ type: 'declined', message: 'No.' });
  expect(cameThroughTemporal(roundTrip(constructed))).toBe(true);
  expect(cameThroughTemporal(constructed)).toBe(false);
});

test("Temporal's SDK uses the class name of an ordinary error as its type", () => {
  const { type } = roundTrip(ensureApplicationFailure(new RangeError('Too far.')));
  expect(type).toBe('RangeError');
  expect(looksLikeAClass(String(type))).toBe(true);
});
