import type { DirectClient } from '../client/connect.js';
import type { Duration } from '../contract/duration.js';
import type { Log } from '../contract/log.js';
import type { AnyContract } from '../contract/options/contract.js';
import type { Authorize } from './access/request.js';

/** The limits of a handler. A body that exceeds one is rejected with `too_large`. */
export interface Limits {
  /**
   * The size of a body that is held in memory: JSON, a callback, or a form's text parts together. At most 64 MiB.
   * @default 16 MiB
   */
  jsonBytes: number;
  /**
   * How deeply arrays and objects may be nested. At most 400.
   * @default 128
   */
  jsonDepth: number;
  /**
   * The size of a body that is streamed to storage: an upload, or a whole multipart start.
   * @default 5 GiB
   */
  uploadBytes: number;
  /**
   * How many event streams and `Prefer: wait` requests may be open at once. Further requests get 503.
   * @default 2000
   */
  openWaits: number;
}

/** The options of `createHandler`. */
export interface HandlerOptions {
  /** The tasks and operations that callers may start. Without `allRuns`, the runs of any other operation are 404. */
  operations: readonly AnyContract[];
  /**
   * Serves every run on the task queue, even one whose operation a deploy has removed or renamed. Callers can still
   * start only the `operations`.
   * @default false
   */
  allRuns?: boolean;
  /**
   * The client through which the handler reaches Temporal. If you pass one, closing it is up to you.
   * @default a client of the handler's own, configured by the `TEMPORAL_*` and `OUTLAST_*` variables
   */
  client?: DirectClient | Promise<DirectClient>;
  /**
   * The prefix of every request's path, such as `/api/jobs`.
   * @default none
   */
  basePath?: string;
  /**
   * The URL at which callers reach this handler. Every link starts with it. If it has no path, `basePath` is appended.
   * @default OUTLAST_PUBLIC_URL, else the request's `Host`
   */
  publicUrl?: string;
  /**
   * Takes the server's own origin from `X-Forwarded-Host` and `X-Forwarded-Proto`, for links and the same-origin check.
   * Turn it on only behind a proxy that overwrites both headers, since otherwise a caller chooses them.
   * @default false
   */
  trustProxy?: boolean;
  /**
   * The URL of the Temporal UI, for `links.history`.
   * @default OUTLAST_UI_URL
   */
  uiUrl?: string;
  /**
   * The key that callers must send as `Authorization: Bearer`, even with `public`.
   * @default OUTLAST_API_KEY
   */
  apiKey?: string;
  /**
   * A second key that is accepted too, while you rotate `apiKey`.
   * @default OUTLAST_API_KEY_FALLBACK, if the key is OUTLAST_API_KEY's
   */
  apiKeyFallback?: string;
  /**
   * Decides who may do what, and returns the caller's name, which scopes idempotency keys and uploads. If there is an
   * API key, the key is checked first.
   * @default none
   */
  authorize?: Authorize;
  /**
   * The secret that signs the token in a run's links, which lets a browser read and cancel that one run. It is used
   * only with an API key or `authorize`. It needs at least 16 characters, and must be the same on every server.
   * @default OUTLAST_SECRET
   */
  secret?: string;
  /**
   * A second secret whose tokens are accepted too, while you rotate `secret`. It signs nothing.
   * @default OUTLAST_SECRET_FALLBACK, if the secret is OUTLAST_SECRET's
   */
  secretFallback?: string;
  /**
   * How long a run's token is valid. A token cannot be revoked, so a leaked link works for this long.
   * @default '24h'
   */
  tokenLife?: Duration;
  /**
   * Other origins whose pages may call the API.
   * @default OUTLAST_ALLOWED_ORIGINS, else none
   */
  allowedOrigins?: readonly string[];
  /**
   * Lets the handler run with no API key or `authorize`. Anyone who reaches it, at a loopback name or `publicUrl`, may
   * then do anything.
   * @default false
   */
  public?: boolean;
  /**
   * Adds the operator routes, which terminate and resume runs. Anyone with the API key may then use them, unless
   * `authorize` rejects their actions. They never accept a run's token.
   * @default false
   */
  admin?: boolean;
  /**
   * Whether a browser gets the web console at `/`. The page itself needs no key, but all the data that it shows does.
   * @default true
   */
  console?: boolean;
  /**
   * Receives warnings, and the errors behind responses with status 500.
   * @default console
   */
  logger?: Log;
  /**
   * Limits on request bodies and open connections.
   * @default 16 MiB of JSON, 128 levels deep, uploads of 5 GiB and 2000 open waits
   */
  limits?: Partial<Limits>;
}
