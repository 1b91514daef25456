import { sameSecret } from '../../client/secrets.js';
import { OutlastError } from '../../contract/errors.js';
import { show } from '../../contract/values/text.js';
import { LOOPBACK_NAMES } from '../../contract/web/origins.js';
import type { Api } from '../api.js';
import type { Call, Pass } from '../call.js';
import { bearerToken } from '../headers.js';
import { looksLikeRunToken, readRunToken, type TokenAction } from './tokens.js';

/** A callback's token is its credential, a load balancer has none, and the console's files tell nothing of the app. */
const KEYLESS_ACTIONS: Call['action'][] = ['callback', 'health', 'console'];

/**
 * Judges a request before any look-up, so that a caller who is refused learns nothing of what exists. Gives the run's
 * token, if it came with one that allows this call.
 */
export function admit(
  api: Api,
  { action, url, request: { headers }, param }: Pick<Call, 'action' | 'url' | 'request' | 'param'>,
): Pass | undefined {
  checkHostAndOrigin(api, url, headers.get('origin'));
  if (KEYLESS_ACTIONS.includes(action)) return undefined;

  const bearer = bearerToken(headers.get('authorization'));
  const hasKey = api.apiKey !== undefined && bearer !== undefined && sameSecret(bearer, api.apiKey);
  const token = url.searchParams.get('token') ?? (bearer && looksLikeRunToken(bearer) ? bearer : undefined);
  let refusal: unknown;
  if (token && api.secret && !hasKey) {
    try {
      const { runId, actions } = readRunToken(api.secret, token);
      if (runId === param('id') && actions.includes(action as TokenAction)) return { runId, token, actions };
      refusal = new OutlastError('forbidden', "A run's token does not allow this.", {
        fix: 'It is good for reading, downloading from and canceling its own run, as far as its caller may.',
      });
    } catch (error) {
      refusal = error;
    }
  }
  // Without a key, `authorize` may still know the caller by other means.
  if (api.apiKey === undefined || hasKey) return undefined;
  throw (
    refusal ??
    new OutlastError(
      'unauthorized',
      bearer === undefined ? 'This server needs its API key.' : 'The API key is wrong.',
      {
        fix: 'Send the header "Authorization: Bearer <key>", with the value of the server\'s OUTLAST_API_KEY.',
      },
    )
  );
}

function checkHostAndOrigin(api: Api, url: URL, origin: string | null): void {
  const publicUrl = api.publicUrl === undefined ? undefined : new URL(api.publicUrl);
  // A page can point a name of its own at this machine, and is then of the same origin. Only Host gives that away.
  if (!api.apiKey && !api.authorize && !LOOPBACK_NAMES.includes(url.hostname) && url.hostname !== publicUrl?.hostname) {
    throw new OutlastError('forbidden', `This server has no API key, so it does not answer as ${show(url.host)}.`, {
      fix: 'Call it as localhost. To serve this host, give the server its publicUrl (OUTLAST_PUBLIC_URL) or an API key.',
    });
  }
  if (origin !== null && ![url.origin, publicUrl?.origin, ...api.allowedOrigins].includes(origin)) {
    throw new OutlastError('forbidden', `A page at ${show(origin)} may not call this server.`, {
      fix: "Add it to OUTLAST_ALLOWED_ORIGINS. If it is the server's own, behind a proxy, set OUTLAST_PUBLIC_URL.",
    });
  }
}
