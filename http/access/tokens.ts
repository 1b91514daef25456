import { createHmac } from 'node:crypto';
import { sameSecret } from '../../client/secrets.js';
import { OutlastError } from '../../contract/errors/outlast-error.js';

/**
 * Every action that a token can allow. A token stores their initials, which must therefore differ. Watching is `read`.
 */
export const TOKEN_ACTIONS = ['read', 'download', 'cancel'] as const;
export type TokenAction = (typeof TOKEN_ACTIONS)[number];

export const DEFAULT_TOKEN_LIFE_MS = 24 * 3_600_000;

export interface TokenClaims {
  runId: string;
  /** @default all */
  actions?: readonly TokenAction[];
  /** @default a day from now */
  expiresMs?: number;
}

const VERSION = 'r1';

export function runToken(secret: string, claims: TokenClaims): string {
  const { runId, actions = TOKEN_ACTIONS, expiresMs = Date.now() + DEFAULT_TOKEN_LIFE_MS } = claims;
  const initials = actions.map((action) => action[0]).join('');
  const body = Buffer.from(JSON.stringify([runId, initials, expiresMs])).toString('base64url');
  return signed(secret, `${VERSION}.${body}`);
}

export function looksLikeRunToken(text: string): boolean {
  return text.startsWith(`${VERSION}.`);
}

/** Throws `unauthorized` for a token that is forged or has expired. */
export function readRunToken(
  secret: string,
  token: string,
  fallback?: string,
): TokenClaims & Required<Pick<TokenClaims, 'actions'>> {
  const [, body = ''] = token.split('.');
  if (![secret, fallback].some((each) => each && sameSecret(token, signed(each, `${VERSION}.${body}`)))) {
    throw new OutlastError(
      'unauthorized',
      "The run's token is not valid: it was altered, or signed with another secret.",
      {
        fix: 'Use the whole link. The code that makes links and every server that checks them need the same OUTLAST_SECRET.',
      },
    );
  }
  type Body = [runId: string, initials: string, expiresMs: number];
  const [runId, initials, expiresMs] = JSON.parse(Buffer.from(body, 'base64url').toString()) as Body;
  if (Date.now() > expiresMs) {
    throw new OutlastError('unauthorized', "The run's token has expired.", {
      fix: 'Get new links from handler.links, or by reading the run with your own credentials.',
    });
  }
  const actions = TOKEN_ACTIONS.filter((action) => initials.includes(action[0] as string));
  return { runId, actions, expiresMs };
}

function signed(secret: string, text: string): string {
  return `${text}.${createHmac('sha256', secret).update(text).digest('base64url')}`;
}
