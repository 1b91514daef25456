/**
 * Takes ArkType's place in a workflow bundle. ArkType cannot load in the sandbox, which forbids `FinalizationRegistry`,
 * and only Node needs a contract's schemas. So a file may build schemas as it loads, and gets placeholders. Any use of
 * one throws.
 */
import { inWorkflowContext } from '@temporalio/workflow';
import { OutlastError } from '../contract/errors/outlast-error.js';
import { currentRunScope } from './run/run-scope.js';

/** What a builder returns. Calling it validates a value. */
const SCHEMA = '';
const VALIDATORS = [SCHEMA, 'allows', 'assert', 'from', 'traverse', 'validate'];

/** False while files load, for a run or for the worker's check of the bundle. */
function isRunning(): boolean {
  return inWorkflowContext() && currentRunScope() !== undefined;
}

function refuse(): never {
  throw new OutlastError('invalid_app', 'An ArkType schema was used in the sandbox that replays operations.', {
    fix: 'ArkType cannot run there. Give the schema to a contract, or use it in a step.',
    retry: false,
  });
}

function placeholder(name: string): unknown {
  return new Proxy(() => {}, {
    // A symbol is asked for when a value is iterated, or turned into text or a number.
    get: (_, key) => (typeof key === 'symbol' || isRunning() ? refuse() : placeholder(key)),
    apply(_, __, [first]: unknown[]) {
      if (VALIDATORS.includes(name) || isRunning()) refuse();
      const isGeneric = name === 'generic' || (typeof first === 'string' && first.startsWith('<'));
      return placeholder(isGeneric ? 'generic' : SCHEMA);
    },
  });
}

export const arktype = placeholder('arktype');
