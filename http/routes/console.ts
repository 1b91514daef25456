import { newResponse } from '../responses.js';
import type { Call } from '../call.js';

const TYPES = { js: 'text/javascript', css: 'text/css', svg: 'image/svg+xml' };

const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
].join('; ');

/** Whether a request for `/` is a browser's, for the page or one of its files, rather than one for the JSON index. */
export function wantsConsole({ url, headers }: Request): boolean {
  return (
    fileIn(new URL(url)) !== undefined ||
    /\btext\/html\b(?!\s*;\s*q=0(?![.\d]*[1-9]))/i.test(headers.get('accept') ?? '')
  );
}

/**
 * The page refers to its files by a query alone, and keeps its current view in the URL's fragment. It therefore works
 * at any path that a proxy serves it at, with or without a final `/`, and the server need not know that path.
 */
export async function getConsole({ url }: Call): Promise<Response> {
  const { files, version } = await import('./console-files.js');
  const file = fileIn(url);
  const headers = { 'Content-Security-Policy': POLICY, 'Referrer-Policy': 'same-origin' };
  if (!file) return newResponse(200, page(version), { ...headers, 'Content-Type': 'text/html; charset=utf-8' });
  return newResponse(200, files[file], {
    ...headers,
    'Content-Type': `${TYPES[file]}; charset=utf-8`,
    // During a deploy, a page may ask another server for a version that it does not have.
    ...(url.searchParams.get('v') === version && { 'Cache-Control': 'private, max-age=31536000, immutable' }),
  });
}

function fileIn(url: URL): keyof typeof TYPES | undefined {
  const name = url.searchParams.get('console') ?? '';
  return Object.hasOwn(TYPES, name) ? (name as keyof typeof TYPES) : undefined;
}

function page(version: string): string {
  const link = (file: keyof typeof TYPES): string => `?console=${file}&amp;v=${version}`;
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>Outlast</title>
<link rel="icon" href="${link('svg')}">
<link rel="stylesheet" href="${link('css')}">
<script defer src="${link('js')}"></script>
<body><noscript>The Outlast console needs JavaScript.</noscript></body>
</html>
`;
}
