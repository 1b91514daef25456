// Imported before anything else imports the SDK's worker, so that an addon which cannot load is explained.
import { createRequire } from 'node:module';
import { isUnderJest } from '../jest/past-jest.js';
import { explainSystemError } from './system.js';

try {
  if (!isUnderJest) createRequire(import.meta.url)('@temporalio/worker');
} catch (error) {
  throw explainSystemError(error);
}
