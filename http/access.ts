// Who may call. `admit` judges the request, and a route reaches an operation or a run only through the rest.
import { createHash, timingSafeEqual } from 'node:crypto';
import { runNotFound } from '../client/call.js';
import { describeRun, type Execution } from '../client/status/execution.js';
import { OutlastError } from '../contract/errors.js';
import type { AnyContract } from '../contract/options/contract.js';
import { show } from '../contract/text.js';
import type { Action, Call } from './call.js';
import { bearerToken } from './headers.js';
import type { Api } from './options.js';

const LOOPBACK_NAMES = ['localhost', '127.0.0.1', '[::1]'];

/** A callback's token is its credential, and a load balancer has none. */
const KEYLESS_ACTIONS: Action[] = ['callback', 'health'];

/** Comes before any look-up, so that a caller who is refused learns nothing of what exists. */
export function admit(api: Api, action: Action, url: URL, headers: Headers): void {
  const publicUrl = api.publicUrl === undefined ? undefined : new URL(api.publicUrl);
  // A page can point a name of its own at this machine, and is then of the same origin. Only Host gives that away.
  if (!api.apiKey && !LOOPBACK_NAMES.includes(url.hostname) && url.hostname !== publicUrl?.hostname) {
    throw new OutlastError('forbidden', `This server has no API key, so it does not answer as ${show(url.host)}.`, {
      fix: 'Call it as localhost. To serve this host, give the server its publicUrl (OUTLAST_PUBLIC_URL) or an API key.',
    });
  }
  const origin = headers.get('origin');
  if (origin !== null && origin !== url.origin && origin !== publicUrl?.origin) {
    throw new OutlastError('forbidden', `A page at ${show(origin)} may not call this server.`, {
      fix: "Call it from its own origin, or from a server. Behind a proxy, set the server's publicUrl (OUTLAST_PUBLIC_URL).",
    });
  }
  if (api.apiKey && !KEYLESS_ACTIONS.includes(action))
    requireKey(api.apiKey, bearerToken(headers.get('authorization')));
}

/** The operation, if the call may do its action to it. */
export function permittedOperation({ api }: Call, name: string): AnyContract {
  const contract = api.operations.get(name);
  if (contract) return contract;
  const names = [...api.operations.keys()].sort();
  throw new OutlastError('unknown_operation', `There is no operation named ${show(name)}.`, {
    fix: names.length > 0 ? `Use one of: ${names.join(', ')}.` : 'This server has none. Export a task or an operation.',
  });
}

/** Every operation that the call may do its action to. */
export function permittedOperations({ api }: Call): AnyContract[] {
  return [...api.operations.values()];
}

/** The run that the path names, if the call may do its action to it. */
export async function permittedRun({ api, engine, param, signal }: Call): Promise<Execution> {
  const execution = await describeRun(engine, param('id'), signal);
  if (!api.operations.has(execution.type)) throw runNotFound(execution.id);
  return execution;
}

function requireKey(key: string, given: string | undefined): void {
  // Digests are of one length, so not even the key's length shows in the time taken.
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  if (given !== undefined && timingSafeEqual(digest(given), digest(key))) return;
  throw new OutlastError(
    'unauthorized',
    given === undefined ? 'This server needs its API key.' : 'The API key is wrong.',
    {
      fix: 'Send the header "Authorization: Bearer <key>", with the value of the server\'s OUTLAST_API_KEY.',
    },
  );
}
