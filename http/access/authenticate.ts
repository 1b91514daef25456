import { sameSecret } from '../../client/secrets.js';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import type { Route } from '../../contract/http/routes.js';
import type { Api } from '../api.js';
import type { Call, VerifiedToken } from '../call.js';
import { bearerToken } from '../headers.js';
import { looksLikeRunToken, readRunToken, type TokenAction } from './tokens.js';

/**
 * Checks a request's credentials before anything is looked up, so that a rejected caller cannot learn what exists. If
 * the request has a run's token, this returns either the verified token or the reason why it was not accepted.
 */
export function authenticate(
  api: Api,
  access: Route['access'],
  { action, url, request: { headers }, param }: Pick<Call, 'action' | 'url' | 'request' | 'param'>,
): Pick<Call, 'verifiedToken' | 'tokenRefusal'> {
  if (access === 'keyless') return {};

  const bearer = bearerToken(headers.get('authorization'));
  const hasKey = bearer !== undefined && [api.apiKey, api.apiKeyFallback].some((key) => key && sameSecret(bearer, key));
  const token = url.searchParams.get('token') ?? (bearer && looksLikeRunToken(bearer) ? bearer : undefined);
  let tokenRefusal: OutlastError | undefined;
  if (token && !hasKey) {
    try {
      return { verifiedToken: acceptToken(api, token, param('id'), access === 'token' ? action : undefined) };
    } catch (error) {
      tokenRefusal = error as OutlastError;
    }
  }
  // Without a key, `authorize` may still know the caller by other means.
  if (api.apiKey === undefined || hasKey) return { tokenRefusal };
  throw (
    tokenRefusal ??
    new OutlastError(
      'unauthorized',
      bearer === undefined ? 'This server needs its API key.' : 'The API key is wrong.',
      {
        fix: 'Send the header "Authorization: Bearer <key>", with the value of the server\'s OUTLAST_API_KEY.',
      },
    )
  );
}

/** `action` is `undefined` for a route that accepts no token. */
function acceptToken(
  { secret, secretFallback }: Api,
  token: string,
  id: string,
  action?: Call['action'],
): VerifiedToken {
  if (!secret) {
    throw new OutlastError('unauthorized', "This server has no secret, so it cannot check a run's token.", {
      fix: 'Give it the OUTLAST_SECRET of the server that made the link.',
    });
  }
  const { runId, actions } = readRunToken(secret, token, secretFallback);
  if (runId === id && actions.includes(action as TokenAction)) return { runId, token, actions };
  throw new OutlastError('forbidden', "A run's token does not allow this.", {
    fix: 'It is good for reading, downloading from and canceling its own run, as far as its caller may.',
  });
}
