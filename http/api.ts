import { closeEngine, type Engine } from '../client/engine.js';
import { openClientEngine } from '../client/storage/client-engine.js';
import { toMs } from '../contract/duration.js';
import { OutlastError } from '../contract/errors/outlast-error.js';
import { MAX_VALUE_BYTES, MIB } from '../contract/limits.js';
import type { Log } from '../contract/log.js';
import type { AnyContract } from '../contract/options/contract.js';
import { readSettings } from '../common/settings.js';
import { compact } from '../common/compact.js';
import { show } from '../common/text.js';
import { checkedOrigins } from '../client/origins.js';
import { fallbackOf } from '../client/secrets.js';
import { DEFAULT_TOKEN_LIFE_MS } from './access/tokens.js';
import type { Authorize } from './access/request.js';
import { openRequestLimit } from './open-request-limit.js';
import type { HandlerOptions, Limits } from './options.js';

/** A handler's options, checked and completed. Its paths and URLs have no `/` at the end. */
export interface Api {
  operations: ReadonlyMap<string, AnyContract>;
  /** Whether the runs of other operations on the task queue are served too. */
  allRuns: boolean;
  engine(): Promise<Engine>;
  /** Closes the engine, unless it is that of a client which the user passed. */
  close(): Promise<void>;
  /** Whether the operator routes exist. */
  admin: boolean;
  basePath: string;
  publicUrl?: string;
  trustProxy: boolean;
  uiUrl?: string;
  apiKey?: string;
  apiKeyFallback?: string;
  authorize?: Authorize;
  /** Set only if tokens are in use. */
  secret?: string;
  secretFallback?: string;
  tokenLifeMs: number;
  allowedOrigins: string[];
  /** Counts a stream or a wait as open, or throws if too many are open. Returns a function that ends the count. */
  holdOpen(): () => void;
  logger: Log;
  limits: Limits;
}

const DEFAULT_LIMITS: Limits = { jsonBytes: 16 * MIB, jsonDepth: 128, uploadBytes: 5 * 1024 * MIB, openWaits: 2000 };
const HIGHEST_LIMITS: Limits = {
  jsonBytes: MAX_VALUE_BYTES,
  jsonDepth: 400,
  uploadBytes: Number.MAX_SAFE_INTEGER,
  openWaits: 1_000_000,
};

export function apiOf(options: HandlerOptions): Api {
  const operations = byName(options?.operations);
  const settings = readSettings(process.env);
  const apiKey = options.apiKey || settings.apiKey;
  const { authorize } = options;
  const secret = apiKey || authorize ? options.secret || settings.secret : undefined;
  const apiKeyFallback = fallbackOf('OUTLAST_API_KEY', apiKey, options.apiKeyFallback);
  const secretFallback = apiKey || authorize ? fallbackOf('OUTLAST_SECRET', secret, options.secretFallback) : undefined;
  checkSecret('secret (OUTLAST_SECRET)', secret);
  checkSecret('secretFallback (OUTLAST_SECRET_FALLBACK)', secretFallback);
  if (!apiKey && !authorize && options.public !== true) {
    throw invalid(
      'A handler needs to know who may call it.',
      'Set OUTLAST_API_KEY, or pass apiKey or authorize. To let in anyone who can reach it, pass public: true.',
    );
  }
  const admin = checkedSwitch('admin', options.admin);
  const trustProxy = checkedSwitch('trustProxy', options.trustProxy);
  const basePath = checkedPath(options.basePath ?? '');
  const limits = checkedLimits({ ...DEFAULT_LIMITS, ...compact(options.limits ?? {}) });
  return {
    operations,
    allRuns: checkedSwitch('allRuns', options.allRuns),
    ...engineOf(options.client, operations, options.logger),
    admin,
    trustProxy,
    basePath,
    publicUrl: checkedUrl('publicUrl (OUTLAST_PUBLIC_URL)', options.publicUrl ?? settings.publicUrl, basePath),
    uiUrl: checkedUrl('uiUrl (OUTLAST_UI_URL)', options.uiUrl ?? settings.uiUrl),
    apiKey,
    apiKeyFallback,
    authorize,
    secret,
    secretFallback,
    tokenLifeMs: toMs(options.tokenLife ?? DEFAULT_TOKEN_LIFE_MS, 'The tokenLife'),
    allowedOrigins: checkedOrigins(options.allowedOrigins ?? settings.allowedOrigins, 'OUTLAST_ALLOWED_ORIGINS'),
    holdOpen: openRequestLimit(limits.openWaits),
    logger: options.logger ?? console,
    limits,
  };
}

export function servesRunsOf(api: Api, operation: string): boolean {
  return api.allRuns || api.operations.has(operation);
}

function engineOf(
  client: HandlerOptions['client'],
  operations: Api['operations'],
  logger?: Log,
): Pick<Api, 'engine' | 'close'> {
  const given = client ?? { engine: openClientEngine({}, [], logger) };
  const engine = Promise.resolve(given).then(({ engine }) => {
    // Signals and retries find their contract through the engine.
    for (const [name, contract] of operations) engine.contracts.set(name, contract);
    return engine;
  });
  // If the client failed to connect, each request fails. The process must not.
  engine.catch(() => {});
  return { engine: () => engine, close: async () => (client ? undefined : closeEngine(await engine)) };
}

function byName(operations: HandlerOptions['operations']): Api['operations'] {
  const fix = 'Pass an array of what contract(), task() or operation() gave, each with a name of its own.';
  if (!Array.isArray(operations)) throw invalid(`The handler's operations are ${show(operations)}.`, fix);
  const named = new Map<string, AnyContract>();
  for (const operation of new Set<AnyContract>(operations)) {
    if (typeof operation?.name !== 'string') throw invalid(`${show(operation)} is not an operation.`, fix);
    if (named.has(operation.name)) throw invalid(`Two operations are named ${show(operation.name)}.`, fix);
    named.set(operation.name, operation);
  }
  return named;
}

function checkSecret(option: string, secret?: string): void {
  if (secret === undefined || secret.length >= 16) return;
  throw invalid(`The ${option} has fewer than 16 characters.`, 'Make one with: openssl rand -hex 32');
}

function checkedSwitch(option: string, value: unknown): boolean {
  if (typeof (value ?? false) === 'boolean') return value === true;
  throw invalid(`The ${option} option cannot be ${show(value)}.`, 'Pass true or false.');
}

function checkedPath(path: string): string {
  if (/^(\/[\w.~@-]+)*\/?$/.test(path)) return path.replace(/\/$/, '');
  throw invalid(`The basePath ${show(path)} is not a plain path.`, 'Give one such as "/api/jobs".');
}

function checkedUrl(option: string, text: string | undefined, defaultPath = ''): string | undefined {
  if (text === undefined) return undefined;
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url && /^https?:$/.test(url.protocol) && url.href === url.origin + url.pathname) {
    return url.origin + (url.pathname.replace(/\/+$/, '') || defaultPath);
  }
  throw invalid(
    `The ${option} is not an http or https URL that links can start with.`,
    'Give one such as "https://example.com/jobs", with no password, query or fragment.',
  );
}

function checkedLimits(limits: Limits): Limits {
  for (const [name, value] of Object.entries(limits)) {
    const highest = HIGHEST_LIMITS[name as keyof Limits];
    if (Number.isInteger(value) && value >= 1 && value <= highest) continue;
    throw invalid(
      `The limit ${show(name)} cannot be ${show(value)}.`,
      highest ? `Give a whole number from 1 to ${highest}.` : `Use one of: ${Object.keys(DEFAULT_LIMITS).join(', ')}.`,
    );
  }
  return limits;
}

function invalid(message: string, fix: string): OutlastError {
  return new OutlastError('invalid_option', message, { fix });
}
