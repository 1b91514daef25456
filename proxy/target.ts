// A request's target is only ever text that is sent to the upstream's address. It is never resolved as a URL.
import { OutlastError } from '../contract/errors/outlast-error.js';

const SCHEME_AND_HOST = /^[a-z][a-z\d+.-]*:\/\/[^/?#]*\/?/i;

/** Matches `..` in every spelling that some server accepts. */
const PARENT_SEGMENT = /(\/|\\|%2f|%5c)(\.|%2e){2}($|[/\\;#]|%2f|%5c|%3b)/i;

/** The error leaves the text out, since it may hold a password. */
export function parseUpstream(text: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url && /^https?:$/.test(url.protocol) && url.href === url.origin + url.pathname) return url;
  throw new OutlastError('invalid_option', 'The upstream is not an http or https URL that a path can be added to.', {
    fix: 'Give one such as "http://localhost:8080" or "https://erp.example/api", with no password, query or fragment.',
  });
}

/** The path and query of a request line. The scheme and host that its absolute form names are dropped. */
export function pathAndQuery(requestTarget: string): string {
  const target = requestTarget.replace(SCHEME_AND_HOST, '/');
  if (target.startsWith('/')) return target;
  throw new OutlastError('invalid_request', 'The request names no path.', { fix: 'Ask for one that starts with "/".' });
}

/** Puts the upstream's path in front. `/` alone stands for the upstream's URL exactly, which may be one endpoint. */
export function upstreamTarget({ pathname }: URL, target: string): string {
  if (pathname === '/') return target;
  const [path = ''] = target.split('?', 1);
  if (PARENT_SEGMENT.test(path)) {
    throw new OutlastError('invalid_request', 'A path with ".." could leave the path that this proxy serves.', {
      fix: 'Resolve the dots before you send it.',
    });
  }
  return path === '/' ? pathname + target.slice(1) : pathname.replace(/\/+$/, '') + target;
}
