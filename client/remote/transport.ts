import { OutlastError } from '../../contract/errors/outlast-error.js';
import type { ProblemDetails } from '../../contract/http/bodies.js';
import type { Endpoint } from '../../contract/http/routes.js';
import { toJson } from '../../contract/values/json.js';
import { messageOf, show } from '../../common/text.js';
import { abortable } from '../../common/abort.js';
import { retry } from '../../common/retry.js';
import { asRefusedCredentials, isOutage } from '../../contract/errors/outages.js';

/** The options of `connect` from `outlast/remote`. */
export interface RemoteOptions {
  /** The URL of the API, such as `https://example.com/jobs`. In a browser it may be relative to the page. */
  url: string | URL;
  /**
   * The API key, or a run's token. It is sent as `Authorization: Bearer`.
   * @default none
   */
  token?: string;
  /**
   * For how many milliseconds a request is retried if it gets no response or a 5xx, such as while the server restarts.
   * @default 4000
   */
  retryFor?: number;
  /**
   * Headers to send with every request.
   * @default none
   */
  headers?: Record<string, string>;
  /**
   * Replaces the global `fetch`, for example to send cookies to another origin.
   * @default globalThis.fetch
   */
  fetch?: (url: string, init: RequestInit) => Promise<Response>;
}

export interface TransportRequest {
  headers?: Record<string, string | undefined>;
  json?: unknown;
  body?: BodyInit;
  signal?: AbortSignal;
}

const BACKOFF = { firstMs: 100, longestMs: 1000 };

/** One Outlast server, reached with `fetch` alone. Every failure is an `OutlastError`, or a signal's reason. */
export class Transport {
  readonly closing = new AbortController();
  private readonly base: string;

  constructor(private readonly options: RemoteOptions) {
    const page = (globalThis as { location?: { href: string } }).location?.href;
    const url = URL.canParse(options?.url ?? '', page) ? new URL(options.url, page) : undefined;
    if (!url || !/^https?:$/.test(url.protocol) || url.username) {
      throw new OutlastError(
        'invalid_option',
        `${show(url?.username ? url.origin : String(options?.url))} is not the URL of an Outlast server.`,
        {
          fix: 'Give one such as http://localhost:4100, with no user name in it.',
        },
      );
    }
    this.base = url.origin + url.pathname.replace(/\/+$/, '');
  }

  /** Sends a request once, and throws for an error response. `read` reads the body, and the same signals abort it. */
  async send<T>(
    { method, path }: Endpoint,
    request: TransportRequest,
    read: (response: Response) => Promise<T>,
  ): Promise<T> {
    const { token, fetch = globalThis.fetch } = this.options;
    const body = request.json === undefined ? request.body : JSON.stringify(request.json);
    const headers = new Headers(this.options.headers);
    const type = request.json === undefined ? undefined : 'application/json';
    const own = { Authorization: token && `Bearer ${token}`, 'Content-Type': type, ...request.headers };
    for (const [name, value] of Object.entries(own)) if (value) headers.set(name, value);

    const abort = new AbortController();
    // Following a redirect would turn a POST into a GET, and make Node keep a streamed body in memory.
    const init = {
      method,
      headers,
      body,
      signal: abort.signal,
      redirect: 'error',
      duplex: 'half',
      window: null,
    };
    const responding = (async () => {
      const response = await fetch(this.base + path, init as RequestInit);
      if (!response.ok) throw await this.refusalOf(response);
      return read(response);
    })();
    try {
      return await abortable(responding, request.signal, this.closing.signal);
    } catch (error) {
      abort.abort();
      for (const signal of [request.signal, this.closing.signal]) signal?.throwIfAborted();
      throw error instanceof OutlastError ? error : this.unreachable(reasonOf(error), error);
    }
  }

  /** Sends a request that is safe to repeat, retries it during an outage, and returns the JSON response. */
  async json<T>(to: Endpoint, given: TransportRequest = {}): Promise<T> {
    // The value is copied, so that every attempt sends it as it was at the time of the call.
    const request = { ...given, json: toJson(given.json) };
    return this.retrying(() => this.send(to, request, (response) => this.jsonOf<T>(response)), request.signal);
  }

  /** Calls `send` again during an outage, for as long as `retryFor` allows. */
  retrying<T>(send: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    const untilMs = Date.now() + (this.options.retryFor ?? 4000);
    const shouldRetry = (error: unknown, pauseMs: number): boolean =>
      isOutage(error) && Date.now() + pauseMs <= untilMs;
    return retry(send, { ...BACKOFF, shouldRetry, signal });
  }

  async jsonOf<T>(response: Response): Promise<T> {
    if (!response.headers.get('content-type')?.includes('json')) throw this.unexpectedResponse(response);
    return (await response.json()) as T;
  }

  unreachable(why: string, cause?: unknown): OutlastError {
    return new OutlastError('unavailable', `The Outlast server at ${this.base} cannot be reached: ${why}`, {
      fix: 'Start one with `outlast dev`, or correct the URL.',
      cause,
    });
  }

  unexpectedResponse({ status }: Response): OutlastError {
    return new OutlastError('invalid_response', `${this.base} answered ${status}, but not as an Outlast server does.`, {
      fix: 'Check the URL, with its base path. A mounted handler needs the path of its route as basePath, and publicUrl too if a proxy or the framework strips a prefix.',
    });
  }

  private async refusalOf(response: Response): Promise<OutlastError> {
    const problem = (await response.json().catch(() => null)) as ProblemDetails | null;
    if (typeof problem?.error?.code === 'string') {
      return errorOfProblem(problem, response.status === 503 ? 'unavailable' : undefined);
    }
    // A gateway responds with these statuses while the server behind it restarts.
    return response.status >= 500 || response.status === 408
      ? this.unreachable(`something on the way answered ${response.status}.`)
      : this.unexpectedResponse(response);
  }
}

export function errorOfProblem(problem: ProblemDetails, code = problem.error.code): OutlastError {
  const { error, fix, issues, runId, credentialsRefused } = problem;
  const refusal = new OutlastError(code, error.message, { fix, issues, runId });
  return credentialsRefused ? asRefusedCredentials(refusal) : refusal;
}

/**
 * Node's fetch says only "fetch failed". The reason is in `cause`, which for `localhost` has an error for each address.
 */
function reasonOf(error: unknown): string {
  const cause = (error as { cause?: { errors?: unknown[] } }).cause ?? error;
  return `${messageOf((cause as { errors?: unknown[] }).errors?.at(-1) ?? cause)}.`;
}
