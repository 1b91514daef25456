// Headers are lists here, which keeps their order, their case and their repeats.
import { preferencesIn, preferredWaitMs } from '../http/headers.js';

export type Header = [name: string, value: string];

/** This header is on every response that the proxy itself generates, and on no other. */
export const OWN_RESPONSE: Header = ['Outlast-Answer', 'proxy'];

const HOP_BY_HOP = [
  'connection',
  'keep-alive',
  'proxy-authenticate',
  'proxy-authorization',
  'proxy-connection',
  'te',
  'trailer',
  'transfer-encoding',
  'upgrade',
];

const CREDENTIAL = /^(?!(x-)?idempotency-key$).*(auth|cookie|credential|key|password|secret|session|token)/i;
const RESPOND_ASYNC = /^\s*respond-async\s*(;|$)/i;
const WAIT = /^\s*wait\s*=/i;

/** Node's `rawHeaders`, less those that concern only the connection that they came on. */
export function endToEnd(raw: string[]): Header[] {
  const headers = raw.flatMap((name, at): Header[] => (at % 2 === 0 ? [[name, raw[at + 1] ?? '']] : []));
  const named = valuesOf(headers, 'connection').flatMap((value) => value.toLowerCase().split(/\s*,\s*/));
  return without(headers, ...HOP_BY_HOP, ...named);
}

/** `name` is in lower case. */
export function valuesOf(headers: Header[], name: string): string[] {
  return headers.filter(([own]) => own.toLowerCase() === name).map(([, value]) => value);
}

/** `names` are in lower case. */
export function without(headers: Header[], ...names: string[]): Header[] {
  return headers.filter(([name]) => !names.includes(name.toLowerCase()));
}

/** Returns the request headers that the upstream receives. Preferences that the proxy honours itself are removed. */
export function forwarded(headers: Header[], callerAddress = 'unknown'): Header[] {
  const preferences = preferencesOf(headers).filter((each) => !RESPOND_ASYNC.test(each) && !WAIT.test(each));
  return [
    ...without(headers, 'host', 'content-length', 'expect', 'prefer', 'x-forwarded-for'),
    ...(preferences.length > 0 ? [['Prefer', preferences.join(',').trim()] satisfies Header] : []),
    ['X-Forwarded-For', [...valuesOf(headers, 'x-forwarded-for'), callerAddress].join(', ')],
  ];
}

/** How long the caller waits for the upstream's response. */
export function waitMsOf(headers: Header[], defaultMs: number): number {
  const preferences = preferencesOf(headers);
  if (preferences.some((each) => WAIT.test(each))) return preferredWaitMs(preferences.join(','));
  return preferences.some((each) => RESPOND_ASYNC.test(each)) ? 0 : defaultMs;
}

/** The same in whatever order and case the names come. `alsoNamed` are further headers that count, in lower case. */
export function credentialsIn(headers: Header[], alsoNamed: string[] = []): string[] {
  return headers
    .filter(([name]) => CREDENTIAL.test(name) || alsoNamed.includes(name.toLowerCase()))
    .map(([name, value]) => `${name.toLowerCase()}: ${value}`)
    .sort();
}

/**
 * The flat list that Node writes as it is. The length goes last: once Node has seen one, it recodes a
 * `Content-Disposition` that is not ASCII.
 */
export function rawWithLength(headers: Header[], length: number | string | undefined): string[] {
  const raw = without(headers, 'content-length').flat();
  return length === undefined ? raw : [...raw, 'Content-Length', String(length)];
}

function preferencesOf(headers: Header[]): string[] {
  return valuesOf(headers, 'prefer').flatMap(preferencesIn);
}
