import { type Context, Hono } from 'hono';
import { cors } from 'hono/cors';
import { OutlastError } from '../contract/errors/outlast-error.js';
import type { RunId } from '../contract/run.js';
import { inTraceOf } from '../contract/tracing/propagate.js';
import { show } from '../common/text.js';
import type { RunLinks } from '../contract/http/links.js';
import { type Route, routeNames, ROUTES } from '../contract/http/routes.js';
import { authenticate } from './access/authenticate.js';
import { checkHostAndOrigin, requestOrigin } from './access/origin.js';
import { newResponse } from './responses.js';
import { type Api, apiOf } from './api.js';
import type { Action, Call } from './call.js';
import { keepEventSourceAlive } from './event-source.js';
import { type LinksOptions, signedLinks } from './links.js';
import type { HandlerOptions } from './options.js';
import { problem, problemOfError } from './problems.js';
import { getConsole, wantsConsole } from './routes/console.js';
import { handlerOf, type Respond } from './routes/handlers.js';

/** A function from a Fetch API `Request` to its `Response`, which most frameworks and runtimes can serve. */
export type Handler = (request: Request) => Promise<Response>;

/** What `createHandler` returns. */
export interface ClosableHandler extends Handler {
  /**
   * Closes the connection to Temporal that the handler opened. Its event streams end, and requests that need Temporal
   * get 503. If the handler was given a `client`, this does nothing: close that client instead.
   */
  close(): Promise<void>;
  /**
   * Returns the links of a run that your own code started, with a token that lets a browser follow and cancel it.
   * `authorize` is not asked, so return them only to a user who may have them. They start with `publicUrl`, or else with
   * `basePath`, which a browser resolves against its page. Unless the handler is public, it needs a `secret`.
   *
   * @example
   * const run = await client.start(report, { pages: 30 });
   * return handler.links(run); // For useRun and useStream, from outlast/react.
   */
  links<C>(run: { id: RunId<C>; operation: string }, options?: LinksOptions): RunLinks<C> & { stream: string };
}

/** The part of a route that the access check reads. */
interface Rule extends Pick<Route, 'access'> {
  action: Action;
}

/** The console's files reveal nothing about the app, and the page must load before it can ask for the key. */
const CONSOLE: Rule = { action: 'console', access: 'keyless' };

/** An unknown path or a wrong method needs the key too, so that a stranger cannot learn which routes exist. */
const NO_ROUTE: Rule = { action: 'describe' };

/** A page on another origin can read only the response headers that are exposed, and a poller needs the first three. */
const EXPOSED_HEADERS = ['Location', 'Operation-Location', 'Retry-After', 'Content-Disposition', 'Content-Range'];

/**
 * Creates a request handler that serves Outlast's HTTP API for the given operations. It keeps no state between
 * requests, so any number of servers can run it, and it responds even when no worker is running.
 *
 * @example
 * const handler = createHandler({ operations: [report], apiKey: process.env.OUTLAST_API_KEY });
 * createServer(toNodeListener(handler)).listen(4100);
 */
export function createHandler(options: HandlerOptions): ClosableHandler {
  const api = apiOf(options);
  const app = createRouter(api, api.basePath);
  if (options.console !== false) {
    const serveConsole = serve(api, CONSOLE, getConsole);
    app.get('/', (context, next) => (wantsConsole(context.req.raw) ? serveConsole(context) : next()));
  }
  for (const name of routeNames(api.admin)) {
    const route = ROUTES[name];
    const path = route.path.replace(/\{(\w+)\}/g, ':$1');
    app.on(route.method, path, serve(api, route, handlerOf(name)));
    app.all(path, serve(api, NO_ROUTE, wrongMethod(route.method)));
  }
  app.notFound(serve(api, NO_ROUTE, unknownRoute));
  const links: ClosableHandler['links'] = (run, linksOptions) => signedLinks(api, run, linksOptions);
  return Object.assign(async (request: Request) => app.fetch(request), { close: api.close, links });
}

/** Returns a router with no routes, which sends the CORS headers for the allowed origins. */
export function createRouter({ allowedOrigins }: Api, basePath: string): Hono {
  const app = new Hono({ strict: false }).basePath(basePath);
  if (allowedOrigins.length > 0) {
    app.use(cors({ origin: allowedOrigins, credentials: true, exposeHeaders: EXPOSED_HEADERS, maxAge: 600 }));
  }
  return app;
}

/** Checks a request's host, origin and credentials before `respond` sees it, and turns an error into a response. */
export function serve(api: Api, { action, access }: Rule, respond: Respond): (context: Context) => Promise<Response> {
  const handle = async ({ req }: Context): Promise<Response> => {
    const request = req.raw;
    try {
      const url = new URL(request.url);
      const asked = { action, request, url, param: (name: string): string => req.param(name) ?? '' };
      const origin = requestOrigin(url, (name) => request.headers.get(name), api.trustProxy);
      checkHostAndOrigin(api, origin, request.headers.get('origin'));
      const admitted = authenticate(api, access, asked);
      const base = api.publicUrl ?? origin.original.origin + api.basePath;
      return await respond({ ...asked, ...admitted, api, engine: await api.engine(), base, signal: request.signal });
    } catch (error) {
      // Nobody is left to read the response, and a caller that disconnects is not an error to log.
      if (request.signal.aborted) return newResponse(499, null);
      return keepEventSourceAlive(request.headers.get('accept'), problemOfError(error, api.logger, action));
    }
  };
  return (context) => inTraceOf(context.req.raw.headers, () => handle(context));
}

export function wrongMethod(allowed: Route['method']): Respond {
  return ({ request }) => {
    const message = `This path takes ${allowed}, not ${request.method}.`;
    const error = { code: 'method_not_allowed', message, fix: `Send it as ${allowed}: with curl, -X ${allowed}.` };
    return problem(405, error, { Allow: allowed === 'GET' ? 'GET, HEAD' : allowed });
  };
}

function unknownRoute({ api, url, base }: Call): never {
  const mountPath = /^(.*?)\/(runs|operations|healthz|openapi\.json)(\/|$)/.exec(url.pathname)?.[1] ?? api.basePath;
  const hint =
    mountPath === api.basePath
      ? ''
      : ` If the handler is mounted at ${show(mountPath || '/')}, make that its basePath.`;
  throw new OutlastError('unknown_route', `There is nothing at ${show(url.pathname)}.`, {
    fix: `GET ${base}/ lists the routes.${hint}`,
  });
}
