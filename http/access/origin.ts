/**
 * Determines where a request was sent, and rejects requests that another site's page made a browser send. Without both
 * the `Origin` check and the `Host` check, any web page could start runs on a server with no key.
 */
import { OutlastError } from '../../contract/errors/outlast-error.js';
import { show } from '../../common/text.js';
import { LOOPBACK_NAMES } from '../../client/origins.js';
import type { Api } from '../api.js';

/** Both are URLs with no path. */
export interface RequestOrigin {
  /** From the `Host` header. */
  direct: URL;
  /** What the caller asked for. It differs from `direct` only behind a trusted proxy. */
  original: URL;
}

/**
 * `url` supplies the scheme, and the host if there is no `Host` header. Its own host is not to be relied on: Next.js puts
 * the address that it listens on there.
 */
export function requestOrigin(
  url: Pick<URL, 'protocol' | 'host'>,
  header: (name: string) => string | null | undefined,
  trustProxy: boolean,
): RequestOrigin {
  const host = header('host') || url.host;
  const direct = parseHost(url.protocol, host, 'Host');
  if (!trustProxy) return { direct, original: direct };

  // Each proxy on the way may append a value. The first is what the caller asked for.
  const forwarded = (name: string): string | undefined => header(name)?.split(',')[0]?.trim() || undefined;
  const scheme = forwarded('x-forwarded-proto')?.toLowerCase();
  if (scheme !== undefined && scheme !== 'http' && scheme !== 'https') {
    throw new OutlastError('invalid_request', `The X-Forwarded-Proto ${show(scheme)} is neither http nor https.`);
  }
  const protocol = scheme ? `${scheme}:` : url.protocol;
  return { direct, original: parseHost(protocol, forwarded('x-forwarded-host') ?? host, 'X-Forwarded-Host') };
}

/**
 * In DNS rebinding, a page points its own DNS name at this machine and so has the same origin. Only `Host` reveals
 * that. Such a page can also send any `X-Forwarded-Host`, so both hosts must be known. Returns the unknown one.
 */
export function unknownHost({ direct, original }: RequestOrigin, publicUrl?: string): string | undefined {
  const known = [...LOOPBACK_NAMES, publicUrl && new URL(publicUrl).hostname];
  return [direct, original].find(({ hostname }) => !known.includes(hostname))?.host;
}

export function checkHostAndOrigin(api: Api, own: RequestOrigin, pageOrigin: string | null): void {
  const host = api.apiKey || api.authorize ? undefined : unknownHost(own, api.publicUrl);
  if (host !== undefined) {
    throw new OutlastError('forbidden', `This server has no API key, so it does not answer as ${show(host)}.`, {
      fix: 'Call it as localhost. To serve this host, give the server its publicUrl (OUTLAST_PUBLIC_URL) or an API key.',
    });
  }
  // A request with no `Origin` is not a cross-origin write from a browser. The text `null`, which any site can send
  // from a sandboxed frame, is rejected below.
  if (pageOrigin === null) return;
  const allowed = [own.original.origin, api.publicUrl && new URL(api.publicUrl).origin, ...api.allowedOrigins];
  if (allowed.includes(pageOrigin)) return;
  throw new OutlastError('forbidden', `A page at ${show(pageOrigin)} may not call this server.`, {
    fix: "Add it to OUTLAST_ALLOWED_ORIGINS. If it is the server's own, behind a proxy, set OUTLAST_PUBLIC_URL or trustProxy.",
  });
}

function parseHost(protocol: string, host: string, header: string): URL {
  const text = `${protocol}//${host}`;
  if (!/[\s/\\?#@,]/.test(host) && URL.canParse(text)) return new URL(text);
  throw new OutlastError('invalid_request', `The ${header} ${show(host)} is not a host.`);
}
