import { execFileSync } from 'node:child_process';
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { connect } from 'outlast/client';
import { connect as connectRemote } from 'outlast/remote';
import { readTemporalSettings } from '../../client/temporal-internals/env-config.js';
import { single } from '../apps/flow/activities/work.js';
import { servers } from '../support/servers.js';
import { openSite } from '../support/site.js';
import { poll, until } from '../support/until.js';
import { GRPC, startGateway } from './gateway.js';

const closers = [];
let site;
const at = (name: string) => join(site.folder, name);
const read = (name: string) => readFileSync(at(name));

beforeAll(async () => {
  site = await openSite({ app: 'test/apps/flow' });
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes'.split(' ');
  const make = (name, ...flags) =>
    execFileSync(
      'openssl',
      [...request, '-subj', `/CN=${name}`, '-keyout', at(`${name}.key`), '-out', at(`${name}.crt`), ...flags],
      { stdio: 'ignore' },
    );
  make('ca');
  const signed = ['-CA', at('ca.crt'), '-CAkey', at('ca.key'), '-addext', 'basicConstraints=CA:FALSE'];
  for (const name of ['server', 'old', 'new']) make(name, ...signed, '-addext', `subjectAltName=DNS:${name}.test`);
});
afterAll(() => site.close().finally(() => Promise.all(closers.map((close) => close()))));

async function openGateway() {
  const tls = { key: read('server.key'), cert: read('server.crt'), ca: read('ca.crt'), requestCert: true };
  const gateway = await startGateway(servers.embedded, tls);
  closers.push(gateway.close);
  return gateway;
}

function acceptOnly(gateway, name: string) {
  gateway.refuse = (_method, _request, { headers, client }) =>
    (client !== name || headers.authorization !== `Bearer ${name} key`) && {
      code: GRPC.unauthenticated,
      message: 'Revoked',
    };
}

test.concurrent(
  'a worker and a server take a new key and certificate from their files, in the middle of a step',
  async () => {
    const gateway = await openGateway();
    writeFileSync(at('api-key'), 'old key\n');
    for (const kind of ['crt', 'key']) copyFileSync(at(`old.${kind}`), at(`client.${kind}`));
    const env = {
      TEMPORAL_ADDRESS: gateway.address,
      TEMPORAL_API_KEY_PATH: at('api-key'),
      TEMPORAL_TLS_CLIENT_CERT_PATH: at('client.crt'),
      TEMPORAL_TLS_CLIENT_KEY_PATH: at('client.key'),
      TEMPORAL_TLS_SERVER_CA_CERT_PATH: at('ca.crt'),
      TEMPORAL_TLS_SERVER_NAME: 'server.test',
    };
    acceptOnly(gateway, 'old');
    const server = site.startProcess([resolve('dist/cli/main.js'), 'serve', 'test/apps/flow', '--port=0'], env);
    const [worker, [, url]] = await Promise.all([site.startWorker({}, env), server.printed(/ready at (http:[^\s"]+)/)]);
    const remote = await connectRemote({ url });
    const held = await remote.start(single, { key: 'a', does: 'hold', tag: 'held' });
    await site.reached(held.id, 'begin');

    // Half-way through the replacement, the certificate and its key do not belong together.
    copyFileSync(at('new.crt'), at('client.crt'));
    await worker.printed(/new credentials cannot be used, so the earlier ones stay/);
    expect(await remote.get(held.id)).toMatchObject({ status: 'running' });

    gateway.refuse = () => undefined;
    writeFileSync(at('api-key'), 'new key\n');
    copyFileSync(at('new.key'), at('client.key'));
    await worker.printed(/now uses Temporal's new certificates/);
    acceptOnly(gateway, 'new');
    site.open(held.id, 'go');
    const next = await poll(() =>
      remote.start(single, { key: 'a', tag: 'next' }, { idempotencyKey: 'next' }).catch(() => {}),
    );
    expect([await remote.result(held.id), await remote.result(next.id)]).toEqual(['held', 'next']);
    expect(site.effects(held.id, 'begin')).toHaveLength(1);
    worker.signal('SIGTERM');
    expect(await worker.exited).toBe(0);
  },
);

test.concurrent('a client takes them from its functions, and its open calls finish', async () => {
  const gateway = await openGateway();
  let name = 'old';
  const tls = () => ({
    serverRootCACertificate: read('ca.crt'),
    serverNameOverride: 'server.test',
    clientCertPair: { crt: read(`${name}.crt`), key: read(`${name}.key`) },
  });
  const connectionOptions = { apiKey: () => `${name} key`, tls };
  const client = await connect({
    ...site.settings,
    taskQueue: `${site.settings.taskQueue}-idle`,
    address: gateway.address,
    connectionOptions,
  });
  closers.push(client.close);
  acceptOnly(gateway, 'old');
  const { id } = await client.start(single, { key: 'b' });
  const ended = client.temporal.workflow
    .getHandle(id)
    .result()
    .catch((error) => error.cause?.message);
  await until(() => gateway.calls.some(({ method }) => method === 'GetWorkflowExecutionHistory'));

  acceptOnly(gateway, (name = 'new'));
  await poll(() => client.get(id).catch(() => {}));
  await client.temporal.workflow.getHandle(id).terminate('By the new one.');
  expect(await ended).toBe('By the new one.');
});

test('a key file that is missing, empty or given beside a key is refused', () => {
  const reading = (env) => () =>
    readTemporalSettings({ TEMPORAL_CONFIG_FILE: at('none'), TEMPORAL_API_KEY_PATH: at('blank'), ...env });
  expect(reading({})).toThrow(/cannot be read: ENOENT/);
  writeFileSync(at('blank'), '\n');
  expect(reading({})).toThrow(/blank is empty/);
  expect(reading({ TEMPORAL_API_KEY: 'k' })).toThrow(/both set/);
});
