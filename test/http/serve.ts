import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { createServer } from 'node:http';
import { expect } from '@jest/globals';
import { createHandler, toNodeListener } from 'outlast/http';
import * as tasks from '../apps/http/activities/tasks.js';
import * as workflows from '../apps/http/workflows/operations.js';

export const operations = [tasks.echo, tasks.held, tasks.shout, tasks.sized, workflows.votes, workflows.calledBack];

/** A handler on a real socket, with what it has logged. */
export async function serve(options) {
  const logged: unknown[] = [];
  const logger = { error: (...line) => logged.push(line) };
  const server = createServer(toNodeListener(createHandler({ operations, public: true, logger, ...options })));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${server.address().port}`;
  const send = async (path, init?) => read(await fetch(new URL(path, url), init));
  return {
    url,
    logged,
    get: (path, headers = {}) => send(path, { headers }),
    /** A plain object or a number goes as JSON, and anything else as it is. */
    post(path, body?, headers = {}) {
      const isJson = typeof body === 'number' || body?.constructor === Object;
      return send(path, { method: 'POST', body: isJson ? JSON.stringify(body) : body, headers, duplex: 'half' });
    },
    close() {
      server.closeAllConnections();
      return once(server.close(), 'close');
    },
  };
}

export async function read(response: Response) {
  const text = await response.text();
  const headers = Object.fromEntries(response.headers);
  return {
    status: response.status,
    headers,
    body: text && /json/.test(headers['content-type']) ? JSON.parse(text) : text,
  };
}

export function expectProblem({ status, headers, body }, expectedStatus: number, code: string, says = /./) {
  expect({ status, code: body.error?.code }).toEqual({ status: expectedStatus, code });
  expect(headers['content-type']).toBe('application/problem+json; charset=utf-8');
  expect(body).toMatchObject({ type: expect.any(String), title: expect.any(String), detail: body.error.message });
  expect(body).not.toHaveProperty('status');
  expect(`${body.detail} ${body.fix}`).toMatch(says);
}

export function form(...parts: [string, string | File][]) {
  const data = new FormData();
  for (const [name, value] of parts) data.append(name, value);
  return data;
}

/** Every file in a site's storage, finished or not. */
export function stored(site) {
  try {
    const entries = readdirSync(site.settings.storage, { recursive: true, withFileTypes: true });
    return entries
      .filter((entry) => entry.isFile())
      .map((entry) => `${entry.parentPath}/${entry.name}`)
      .sort();
  } catch (error) {
    // A folder went away while it was being read, or nothing has been stored yet.
    if (error.code !== 'ENOENT') throw error;
    return error.path === site.settings.storage ? [] : stored(site);
  }
}
