/** A route reaches an operation or a run only through these functions, which call `authorize`. */
import { runNotFound } from '../../client/call.js';
import { describeRun, type Execution } from '../../client/status/execution.js';
import { sharedPerRun } from '../../client/status/shared.js';
import { toRun } from '../../client/status/to-run.js';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import type { AnyContract } from '../../contract/options/contract.js';
import type { Run } from '../../contract/run.js';
import { choicesFor, show } from '../../common/text.js';
import { servesRunsOf } from '../api.js';
import type { Call } from '../call.js';
import type { AccessRequest } from './request.js';
import { runToken, TOKEN_ACTIONS, type TokenAction } from './tokens.js';

/** Whether `authorize` allows the access. The name that it returns becomes the request's caller. */
async function may(call: Call, access: AccessRequest): Promise<boolean> {
  if (!call.api.authorize) return true;
  const caller: unknown = await call.api.authorize(call.request, access);
  if (!caller) return false;
  if (typeof caller !== 'string' || caller.length > 200) {
    throw new OutlastError('invalid_option', `authorize gave ${show(caller)}.`, {
      fix: "Give the caller's name, as text of up to 200 characters, or false.",
    });
  }
  call.caller ??= caller;
  return true;
}

/** A token alone decides what its holder may read, since the holder may have no other credential. */
export async function mayRead(call: Call, run: Run): Promise<boolean> {
  if (call.verifiedToken?.runId === run.id) return call.verifiedToken.actions.includes('read');
  return may(call, { action: 'read', operation: run.operation, run });
}

export async function permit(call: Call, access: AccessRequest): Promise<void> {
  if (await may(call, access)) return;
  const { message = '', fix } = call.tokenRefusal ?? {};
  throw new OutlastError('forbidden', `This caller may not do "${access.action}" here. ${message}`.trim(), { fix });
}

export async function permittedOperation(
  call: Call,
  name: string,
  action: AccessRequest['action'],
): Promise<AnyContract> {
  await permit(call, { action, operation: name });
  const contract = call.api.operations.get(name);
  if (contract) return contract;
  const names = (await permittedOperations(call, 'describe')).map((each) => each.name);
  throw new OutlastError('unknown_operation', `There is no operation named ${show(name)}.`, {
    fix: names.length > 0 ? choicesFor(name, names) : 'This server has none. Export a task or an operation.',
  });
}

async function permittedOperations(call: Call, action: 'describe' | 'list' | 'count'): Promise<AnyContract[]> {
  const all = [...call.api.operations.values()];
  const allowed = await Promise.all(all.map(({ name }) => may(call, { action, operation: name })));
  return all.filter((_, index) => allowed[index]);
}

/** Like `permittedOperations`, but rejects a caller who may see no operation. */
export async function requireOperations(call: Call, action: 'describe' | 'list' | 'count'): Promise<AnyContract[]> {
  const operations = await permittedOperations(call, action);
  if (operations.length === 0) await permit(call, { action });
  return operations;
}

/** Returns the operations whose runs the caller may list or count, or `undefined` for every run on the task queue. */
export async function listedOperations(
  call: Call,
  only?: string,
  action: 'list' | 'count' = 'list',
): Promise<string[] | undefined> {
  const { allRuns, authorize } = call.api;
  if (only !== undefined) {
    await (allRuns ? permit(call, { action, operation: only }) : permittedOperation(call, only, action));
    return [only];
  }
  // `authorize` is asked about each operation by name, and the names of removed operations are not known.
  return allRuns && !authorize ? undefined : (await requireOperations(call, action)).map(({ name }) => name);
}

/**
 * Returns the run that the path names, if the caller may perform the route's action on it. Any other workflow in the
 * namespace is reported as not found, so that the API cannot be used to read or stop it.
 */
export async function permittedRun(call: Call, describing?: Promise<Execution>): Promise<Execution> {
  const execution = await (describing ?? describeRun(call.engine, call.param('id'), call.signal));
  if (!servesRunsOf(call.api, execution.type)) throw runNotFound(execution.id);
  // `authenticate` has checked the token against this run and action. A token is never renewed by using it, or a
  // leaked link would work for ever.
  if (call.verifiedToken || (!call.api.authorize && !call.api.secret)) return execution;
  await permitRun(call, toRun(execution, Date.now()), call.action as AccessRequest['action']);
  return execution;
}

const shareDescription = sharedPerRun(describeRun);

/** Like `permittedRun`, but many followers that connect at once share one call to Temporal. */
export function permittedRunToFollow(call: Call): Promise<Execution> {
  const described = shareDescription(call.engine, call.param('id'));
  return permittedRun(call, described.value).finally(described.leave);
}

export async function permitRun(call: Call, run: Run, action: AccessRequest['action']): Promise<void> {
  await permit(call, {
    action,
    operation: run.operation,
    run,
    ...(action === 'signal' && { signal: call.param('name') }),
  });
  await issueToken(call, run, action);
}

/** A token is for a browser that has no other credential, so its actions are decided now, while the caller is known. */
export async function issueToken(call: Call, run: Run, alreadyAllowed?: string): Promise<void> {
  const { secret, tokenLifeMs } = call.api;
  if (!secret) return;
  const actions: TokenAction[] = [];
  for (const action of TOKEN_ACTIONS) {
    if (action === alreadyAllowed || (await may(call, { action, operation: run.operation, run }))) actions.push(action);
  }
  const token = runToken(secret, { runId: run.id, actions, expiresMs: Date.now() + tokenLifeMs });
  call.verifiedToken = { runId: run.id, token, actions };
}
