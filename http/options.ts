import type { DirectClient } from '../client/connect.js';
import type { Duration } from '../contract/duration.js';
import type { Log } from '../contract/log.js';
import type { AnyContract } from '../contract/options/contract.js';
import type { Authorize } from './access/request.js';

/** A body past one of these is refused with `too_large`. */
export interface Limits {
  /**
   * Of a body that is held in memory: JSON, a callback, or a form's text parts together. At most 64 MiB.
   * @default 16 MiB
   */
  jsonBytes: number;
  /**
   * Arrays and objects within each other. At most 400.
   * @default 128
   */
  jsonDepth: number;
  /**
   * Of a body that is streamed to storage: an upload, or a whole multipart start.
   * @default 5 GiB
   */
  uploadBytes: number;
  /**
   * Event streams and `Prefer: wait` requests that are open at once. Further ones get 503.
   * @default 2000
   */
  openWaits: number;
}

export interface HandlerOptions {
  /** What callers may start. The runs of any other operation do not exist for this handler. */
  operations: readonly AnyContract[];
  /**
   * One that you pass stays yours to close.
   * @default a client of its own, which the `TEMPORAL_*` and `OUTLAST_*` variables set up
   */
  client?: DirectClient | Promise<DirectClient>;
  /**
   * What the path of every request starts with, such as `/api/jobs`.
   * @default none
   */
  basePath?: string;
  /**
   * Where callers reach this handler; every link starts with it. One with no path of its own gets `basePath`.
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
   * The Temporal UI, for `links.history`.
   * @default OUTLAST_UI_URL
   */
  uiUrl?: string;
  /**
   * Callers must send it as `Authorization: Bearer`, even with `public`.
   * @default OUTLAST_API_KEY
   */
  apiKey?: string;
  /**
   * Decides who may do what, and names the caller, which scopes idempotency keys and uploads. It is asked once the API
   * key, if there is one, has passed.
   */
  authorize?: Authorize;
  /**
   * With a key or `authorize`, signs a token into a run's links, which lets a browser read and cancel that one run. At
   * least 16 characters, and the same on every server.
   * @default OUTLAST_SECRET
   */
  secret?: string;
  /**
   * A token cannot be taken back, so this is how long a leaked link stays useful.
   * @default '24h'
   */
  tokenLife?: Duration;
  /**
   * Other origins whose pages may call the API.
   * @default OUTLAST_ALLOWED_ORIGINS, else none
   */
  allowedOrigins?: readonly string[];
  /** Lets the handler run with no key or `authorize`. Whoever reaches it, at a loopback name or `publicUrl`, may then do anything. */
  public?: boolean;
  /**
   * Adds the operator routes, such as `POST /runs/{id}/terminate`. Whoever has the API key may then use them, unless
   * `authorize` refuses their actions. A run's token never opens one.
   * @default false
   */
  admin?: boolean;
  /**
   * Whether a browser gets the web console at `/`. Its page needs no key; all that it shows does.
   * @default true
   */
  console?: boolean;
  /**
   * Gets the errors that are answered with 500, and warnings.
   * @default console
   */
  logger?: Log;
  limits?: Partial<Limits>;
}
