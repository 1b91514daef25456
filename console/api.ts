import { connect, keyHeader } from '../client/remote/connect.js';
import { Transport } from '../client/remote/transport.js';
import type { Client } from '../contract/client.js';
import type { OperationDescription } from '../contract/http/bodies.js';
import { withOrder } from '../contract/http/order-headers.js';
import type { Endpoint } from '../contract/http/routes.js';
import { withTags } from '../contract/http/tags-header.js';
import type { Order } from '../contract/order.js';
import type { Run } from '../contract/run.js';
import type { Schema } from './form/fields.js';

export type Operation = OperationDescription<Schema>;

/** The page is served at the API's root, wherever a proxy has put that. */
export const base = location.origin + location.pathname.replace(/\/+$/, '');

const KEY_ITEM = `outlast key ${base}`;

export const session = {
  key: storage()?.getItem(KEY_ITEM) ?? undefined,
  onUnauthorized: (): void => {},
  /** Kept until the tab closes. */
  setKey(key?: string): void {
    session.key = key;
    if (key) storage()?.setItem(KEY_ITEM, key);
    else storage()?.removeItem(KEY_ITEM);
  },
};

/** A browser that blocks site data throws, and the key then lasts until a reload. */
function storage(): Storage | undefined {
  try {
    return sessionStorage;
  } catch {
    return undefined;
  }
}

async function fetchWithKey(url: string, init: RequestInit): Promise<Response> {
  const { key } = session;
  const headers = new Headers(init.headers);
  if (key) headers.set('Authorization', `Bearer ${key}`);
  const response = await fetch(url, { ...init, headers });
  if (response.status === 401 && key === session.key) session.onUnauthorized();
  return response;
}

export const server = new Transport({ url: base, fetch: fetchWithKey });
export const client: Promise<Client> = connect({ url: base, fetch: fetchWithKey });

/** Sends JSON as it was typed, so that the server refuses a number that parsing it here would round. */
export function postJson(to: Endpoint, body?: string, order: Order = {}, tags?: string[]): Promise<Run> {
  return server.json(to, {
    body,
    headers: withTags(withOrder({ 'Content-Type': 'application/json', ...keyHeader() }, order), tags),
  });
}
