import type { Log } from '../../contract/log.js';
import { credentialsIn, type Header } from '../headers.js';

/** Headers in which common gateways name the user, and whose names do not look like those of credentials. */
const GATEWAY_HEADERS = new Set([
  'cf-access-jwt-assertion',
  'remote-email',
  'remote-user',
  'ssl-client-subject-dn',
  'tailscale-user-login',
  'x-amzn-oidc-data',
  'x-amzn-oidc-identity',
  'x-consumer-id',
  'x-consumer-username',
  'x-forwarded-client-cert',
  'x-forwarded-email',
  'x-forwarded-preferred-username',
  'x-forwarded-user',
  'x-goog-iap-jwt-assertion',
  'x-ms-client-principal',
  'x-ms-client-principal-id',
  'x-ms-client-principal-name',
  'x-pomerium-jwt-assertion',
  'x-remote-user',
  'x-user',
  'x-user-id',
]);

export type Identify = (headers: Header[]) => string[];

/**
 * Returns the function that picks the headers which tell callers apart, and so scope their idempotency keys. A gateway's
 * header is never added unasked, since a key with a new scope would send its request again. It gets one warning.
 */
export function identifier(identityHeaders: string[], logger: Log): Identify {
  const named = identityHeaders.map((name) => name.toLowerCase());
  const toWarnOf = new Set([...GATEWAY_HEADERS].filter((name) => !named.includes(name)));
  return (headers) => {
    for (const name of headers.map(([own]) => own.toLowerCase())) {
      if (!toWarnOf.delete(name)) continue;
      logger.warn(
        `A request has the header ${name}, which does not scope idempotency keys. Users who differ only in it share ` +
          `a response when they send the same key. To keep them apart, start the proxy with --identity-header ${name}`,
      );
    }
    return credentialsIn(headers, named);
  };
}
