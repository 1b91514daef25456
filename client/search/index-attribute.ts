/** The search attribute by which runs are found. It may be missing, and only a filter that needs it may fail for that. */
import { defineSearchAttributeKey, type SearchAttributePair } from '@temporalio/common';
import { show } from '../../common/text.js';
import { hasCode, OutlastError } from '../../contract/errors/outlast-error.js';
import { INDEX_ATTRIBUTE, type Tagging, tagsOf } from '../../contract/temporal/tagging.js';
import { digestOf } from '../../storage/hash.js';
import { callTemporal } from '../call.js';
import type { Engine } from '../engine.js';
import { countMatches } from '../status/list-budget.js';
import { GRPC, grpcErrorIn } from '../temporal-internals/grpc-errors.js';

export type Registration = 'registered' | 'missing' | 'of another type';

const KEY = defineSearchAttributeKey(INDEX_ATTRIBUTE, 'KEYWORD_LIST');
/** The value of `KEYWORD_LIST` in Temporal's `IndexedValueType`. */
const KEYWORD_LIST = 7;
/** For how long a process acts on what it has learned about the attribute. */
const TRUSTED_MS = 10_000;

const checks = new WeakMap<Engine, { atMs: number; registration: Promise<Registration> }>();
const refusedAtMs = new WeakMap<Engine, number>();

/** No codec covers a search attribute, so it holds only hashes. */
export function indexOf({ taskQueue }: Pick<Engine, 'taskQueue'>, facts: Tagging): string[] {
  const tags = (tagsOf(facts) ?? []).map((tag) => digestOf(taskQueue, 'tag', tag));
  return facts.caller === undefined ? tags : [...tags, digestOf(taskQueue, 'caller', facts.caller)];
}

export function indexPair(index: string[]): SearchAttributePair {
  return { key: KEY, value: index };
}

/** Starts a workflow with the attribute, or without it if Temporal refuses that. So a start never has to ask first. */
export async function startIndexed(
  engine: Engine,
  facts: Tagging,
  start: (attributes?: SearchAttributePair[]) => Promise<unknown>,
): Promise<void> {
  const wasRefused = Date.now() - (refusedAtMs.get(engine) ?? -Infinity) < TRUSTED_MS;
  if (!facts.findable || wasRefused) return void (await start());
  try {
    await start([indexPair(indexOf(engine, facts))]);
  } catch (error) {
    if (!hasCode(error, 'invalid_request')) throw error;
    await start();
    // The start was refused for the attribute, and not for anything else in it.
    refusedAtMs.set(engine, Date.now());
  }
}

/** Whether the attribute can be used. The answer may be `TRUSTED_MS` old. */
export function registrationOf(engine: Engine): Promise<Registration> {
  const last = checks.get(engine);
  if (last && Date.now() - last.atMs < TRUSTED_MS) return last.registration;
  const registration = readRegistration(engine);
  checks.set(engine, { atMs: Date.now(), registration });
  registration.catch(() => checks.delete(engine));
  return registration;
}

/** Makes the next use of the attribute find out afresh whether it is registered. */
export function forgetRegistration(engine: Engine): void {
  checks.delete(engine);
  refusedAtMs.delete(engine);
}

/** Throws unless the attribute can be used, with the command that registers it. */
export async function requireIndex(engine: Engine): Promise<void> {
  if ((await registrationOf(engine)) === 'registered') return;
  // Whoever was told the command may have just run it.
  forgetRegistration(engine);
  const registration = await registrationOf(engine);
  if (registration !== 'registered') throw notRegistered(engine, registration);
}

/** Registers the attribute if it is missing. It throws if Temporal does not allow that. */
export async function registerIndex(engine: Engine): Promise<Registration> {
  const before = await registrationOf(engine);
  if (before !== 'missing') return before;
  const request = { namespace: engine.namespace, searchAttributes: { [INDEX_ATTRIBUTE]: KEYWORD_LIST } };
  await callTemporal(engine, {}, () => engine.connection.operatorService.addSearchAttributes(request));
  forgetRegistration(engine);
  return 'registered';
}

export function notRegistered({ namespace }: Engine, registration: Registration): OutlastError {
  const command = (verb: string): string =>
    `temporal operator search-attribute ${verb} --namespace ${namespace} --name ${INDEX_ATTRIBUTE}`;
  const create = `${command('create')} --type KeywordList`;
  const cloud = `tcld namespace search-attributes add --namespace ${namespace} --search-attribute ${INDEX_ATTRIBUTE}=KeywordList`;
  const fix =
    registration === 'missing'
      ? `Run \`${create}\`, or on Temporal Cloud \`${cloud}\`.`
      : `Run \`${command('remove')}\`, and then \`${create}\`.`;
  return new OutlastError(
    'invalid_request',
    `Runs cannot be found by tag or caller, because the search attribute ${INDEX_ATTRIBUTE} is ${registration} in the namespace ${show(namespace)}.`,
    { fix: `${fix} Only runs that start after that will match.` },
  );
}

async function readRegistration(engine: Engine): Promise<Registration> {
  try {
    const { customAttributes } = await callTemporal(engine, {}, () =>
      engine.connection.operatorService.listSearchAttributes({ namespace: engine.namespace }),
    );
    const type = customAttributes[INDEX_ATTRIBUTE];
    if (type === undefined) return 'missing';
    return type === KEYWORD_LIST ? 'registered' : 'of another type';
  } catch (error) {
    const code = grpcErrorIn((error as Error).cause)?.code ?? 0;
    if (![GRPC.permissionDenied, GRPC.unauthenticated, GRPC.unimplemented].includes(code)) throw error;
    return tryRegistration(engine);
  }
}

/** Temporal Cloud keeps its operator service closed. A query shows whether the attribute exists and holds keywords. */
async function tryRegistration(engine: Engine): Promise<Registration> {
  const { namespace, temporal } = engine;
  try {
    await countMatches(engine, `${INDEX_ATTRIBUTE} IN ('none')`);
  } catch (error) {
    if (hasCode(error, 'invalid_request')) return 'missing';
    throw error;
  }
  // A plain `Keyword` passes that query too. Where the name is an alias, the field behind it is named for its type.
  const { config } = await callTemporal(engine, {}, () => temporal.workflowService.describeNamespace({ namespace }));
  const [field = ''] =
    Object.entries(config?.customSearchAttributeAliases ?? {}).find(([, name]) => name === INDEX_ATTRIBUTE) ?? [];
  return /^Keyword\d+$/.test(field) ? 'of another type' : 'registered';
}
