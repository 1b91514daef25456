import { createRequire } from 'node:module';
import { compileFunction } from 'node:vm';
import { contractOf, type Engine } from '../../client/engine.js';
import { messageOf } from '../../common/text.js';
import { setRecent } from '../../common/set-recent.js';
import type { Log } from '../../contract/log.js';
import type { AnyContract } from '../../contract/options/contract.js';
import { shortVersion } from '../../contract/temporal/code-marker.js';
import type { LiveCodeSource } from './run-code.js';

/** Each may hold a copy of a schema library. */
const MAX_CACHED_VERSIONS = 8;

/** The contract that validates this execution's input, result and signals. */
export type ContractOfRun = (executionId: string, operation: string) => Promise<AnyContract>;

/** A run that is on stored code keeps the contract which that code was written for. A task always has the deployed one. */
export function contractsOfRuns(engine: Engine, log: Log, source: () => LiveCodeSource): ContractOfRun {
  const versions = new Map<string, AnyContract[]>();

  async function contractsOf(version: string): Promise<AnyContract[]> {
    const contracts = versions.get(version) ?? evaluate(version, await source().store.contractsOf(version));
    setRecent(versions, version, contracts, MAX_CACHED_VERSIONS);
    return contracts;
  }

  function evaluate(version: string, script: string): AnyContract[] {
    const module = { exports: [] };
    try {
      compileFunction(script, ['module', 'require'])(module, createRequire(import.meta.url));
    } catch (error) {
      log.warn(
        `The contracts of version ${shortVersion(version)} cannot be loaded, so the deployed ones apply: ${messageOf(error)}`,
      );
    }
    return module.exports;
  }

  return async (executionId, operation) => {
    const version = source().versionOf(executionId);
    const stored = version === undefined ? [] : await contractsOf(version);
    return stored.find(({ name }) => name === operation) ?? contractOf(engine, operation);
  };
}
