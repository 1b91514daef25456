import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import proto from '@temporalio/proto';
import { connect } from 'outlast/client';
import { connect as connectRemote } from 'outlast/remote';
import { joining, single, triple } from '../apps/flow/activities/work.js';
import { expectProblem, serve } from '../http/serve.js';
import { servers } from '../support/servers.js';
import { sitesOfThisFile } from '../support/site.js';
import { until } from '../support/until.js';
import { GRPC, startGateway } from './gateway.js';

const REVOKED = { code: GRPC.unauthenticated, message: 'The key was revoked' };
const openSite = sitesOfThisFile();
const gateways = [];
let tls, idle;

beforeAll(async () => {
  idle = await openSite();
  const [key, cert] = ['key.pem', 'cert.pem'].map((name) => join(idle.folder, name));
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=temporal.test';
  execFileSync('openssl', [...request.split(' '), '-keyout', key, '-out', cert], { stdio: 'ignore' });
  tls = { key: readFileSync(key), cert: readFileSync(cert) };
});
afterAll(() => gateways.forEach((gateway) => gateway.close()));

async function openGateway(secure?) {
  const gateway = await startGateway(servers.embedded, secure);
  gateways.push(gateway);
  return gateway;
}

async function behindGateway(app?: string) {
  const gateway = await openGateway();
  return { gateway, site: await openSite({ app, address: gateway.address }) };
}

async function errorOfGet(address: string, connectionOptions = {}) {
  const client = await connect({ ...idle.settings, address, connectionOptions });
  const error = await client.get('any').catch((thrown) => thrown);
  await client.close();
  expect(error.code).toBe('unavailable');
  return `${error.message} ${error.fix}`;
}

test.concurrent.each([
  ['a revoked key', REVOKED, /refused the credentials: The key was revoked.*TEMPORAL_API_KEY/],
  ["a proxy's 403", { httpStatus: 403 }, /refused the credentials/],
  ['throttling', { code: GRPC.exhausted, message: 'namespace rate limit exceeded' }, /limiting.*namespace rate limit/],
  ["a proxy's 429", { httpStatus: 429 }, /limiting requests/],
  ['a disabled API', { code: GRPC.permissionDenied, message: 'That API is disabled' }, /not support.*is disabled/],
])('%s is named as the reason that Temporal is unavailable', async (_, refusal, says) => {
  const gateway = await openGateway();
  gateway.refuse = () => refusal;
  expect(await errorOfGet(gateway.address)).toMatch(says);
});

const trusting = (serverNameOverride) => ({ tls: { serverRootCACertificate: tls.cert, serverNameOverride } });

test.concurrent.each([
  ['an unknown authority', {}, () => ({ tls: true }), /TLS.*self.signed.*TEMPORAL_TLS_SERVER_CA_CERT_PATH/],
  ['another name', {}, () => trusting('other.test'), /TLS.*other\.test.*TEMPORAL_TLS_SERVER_NAME/],
  ['TLS that the server lacks', undefined, () => ({ apiKey: 'k', tls: true }), /does not use TLS.*TEMPORAL_TLS=false/],
  ['TLS that the client lacks', {}, () => ({}), /TEMPORAL_TLS=true/],
  [
    'a missing client certificate',
    { requestCert: true },
    () => trusting('temporal.test'),
    /refused the credentials.*certificate required/,
  ],
])('a TLS error names its cause and fix: %s', async (_, server, options, says) => {
  const { address } = await openGateway(server && { ...tls, ...server });
  expect(await errorOfGet(address, options())).toMatch(says);
});

test.concurrent('a result, a watch and a held request end when the credentials are revoked', async () => {
  const { gateway, site } = await behindGateway();
  const { client } = site;
  const api = await serve({ operations: [joining], client });
  const { id } = await client.start(joining, { key: 'a' });
  const signal = AbortSignal.timeout(30_000);
  const watching = client.watch(id, { signal });
  await watching.next();
  // From here on the key is revoked, as of the first long poll.
  gateway.refuse = (method) => method === 'GetWorkflowExecutionHistory' && REVOKED;
  const other = await client.start(joining, { key: 'b' });
  const refused = { code: 'unavailable', message: expect.stringMatching(/refused the credentials/) };
  try {
    await expect(client.result(other.id, { signal })).rejects.toMatchObject(refused);
    expectProblem(await api.get(`/runs/${other.id}/result`, { Prefer: 'wait=30' }), 503, 'unavailable', /credentials/);
    gateway.refuse = () => REVOKED;
    await expect(drain(watching)).rejects.toMatchObject(refused);
  } finally {
    await api.close();
  }
});

test.concurrent("a remote client's result and watch end when the server's credentials are revoked", async () => {
  const { gateway, site } = await behindGateway();
  const api = await serve({ operations: [joining], client: site.client });
  const remote = await connectRemote({ url: api.url });
  const { id } = await remote.start(joining, { key: 'a' });
  const signal = AbortSignal.timeout(30_000);
  const outcomes = [remote.result(id, { signal }), drain(remote.watch(id, { signal }))].map((each) =>
    each.catch((error) => error),
  );
  await until(() => gateway.calls.some(({ method }) => method === 'GetWorkflowExecutionHistory'));
  gateway.refuse = () => REVOKED;
  const refused = { code: 'unavailable', message: expect.stringMatching(/refused the credentials/) };
  expect(await Promise.all(outcomes).finally(api.close)).toMatchObject([refused, refused]);
});

async function drain(runs) {
  while (!(await runs.next()).done);
}

test.concurrent('a result waits for throttling to end', async () => {
  const { gateway, site } = await behindGateway();
  const { id } = await site.client.start(joining, { key: 'a' });
  gateway.refuse = () => ({ code: GRPC.exhausted, message: 'namespace rate limit exceeded' });
  const outcome = site.client.result(id).catch((error) => error);
  await expect(site.client.get(id)).rejects.toMatchObject({ code: 'unavailable' });
  gateway.refuse = () => undefined;
  await site.client.temporal.workflow.getHandle(id).terminate();
  expect(await outcome).toMatchObject({ code: 'terminated' });
});

test.concurrent('a worker whose credentials are refused does not start', async () => {
  const { gateway, site } = await behindGateway();
  gateway.refuse = () => REVOKED;
  const worker = site.startProcess([resolve('dist/cli/main.js'), 'worker', 'test/apps/flow']);
  await worker.printed(/refused the credentials: The key was revoked/);
  expect(worker.output).not.toMatch(/is waiting for it/);
  expect(await worker.exited).toBe(1);
});

test.concurrent('a worker starts although its own connection fails after Temporal has responded', async () => {
  const { gateway, site } = await behindGateway('test/apps/flow');
  let refusals = 0;
  gateway.refuse = (method, _, { headers }) =>
    method === 'GetSystemInfo' &&
    !/grpc-node/.test(headers['user-agent']) &&
    refusals++ < 3 && { code: GRPC.invalidArgument, message: 'The connection was cut' };
  await site.startWorker();
  expect(refusals).toBe(4);
});

test.concurrent('a running worker fails no run while its credentials are refused', async () => {
  const { gateway, site } = await behindGateway('test/apps/flow');
  const direct = await connect({ ...site.settings, address: servers.embedded });
  const worker = await site.startWorker();
  expect(worker.output).not.toMatch(/Upgrade/);
  const held = await direct.start(single, { key: 'a', does: 'hold', tag: 'held' });
  await site.reached(held.id, 'begin');
  const wasRefused = (name) => until(() => gateway.calls.some(({ method, refused }) => refused && method === name));

  // First the worker still gets tasks, so that its own calls for them are refused.
  gateway.refuse = (method) => !/^(Poll|Respond|Record)/.test(method) && REVOKED;
  const queued = await direct.start(triple, { key: 'a', tag: 'queued' });
  const options = { workflowId: `${held.id}-direct`, taskQueue: site.settings.taskQueue };
  await direct.temporal.workflow.start('joining', { ...options, args: [{ key: 'a', tag: 'claimed' }] });
  await wasRefused('DescribeWorkflowExecution');
  gateway.refuse = () => REVOKED;
  site.open(held.id, 'go');
  await wasRefused('RespondActivityTaskCompleted');
  gateway.refuse = () => undefined;

  const ids = [held.id, queued.id, options.workflowId];
  const results = await Promise.all(ids.map((id) => direct.result(id))).finally(() => direct.close());
  expect(results).toEqual(['held', 'queued', 'claimed']);
});

test.concurrent.each([
  ['1.25.2', /1\.25\.2.*rateLimit.*canceling/],
  ['1.26.2-121.0', /1\.26\.2(?!.*rateLimit).*canceling/],
])('a worker says what will not work on server %s', async (serverVersion, says) => {
  const { gateway, site } = await behindGateway('test/apps/flow');
  const { GetSystemInfoResponse } = proto.temporal.api.workflowservice.v1;
  gateway.alter = (method, response) => {
    const isCompressed = response[0] === 1;
    if (method !== 'GetSystemInfo' || isCompressed) return response;
    const message = GetSystemInfoResponse.encode({
      ...GetSystemInfoResponse.decode(response.subarray(5)),
      serverVersion,
    }).finish();
    const frame = Buffer.concat([Buffer.alloc(5), message]);
    frame.writeUInt32BE(message.length, 1);
    return frame;
  };
  const worker = await site.startWorker();
  await worker.kill();
  expect(worker.output).toMatch(says);
});

/** What a program sees that connects with these variables, and with a profile. */
async function connectWith(variables) {
  const saved = { ...process.env };
  Object.assign(process.env, { XDG_CONFIG_HOME: idle.folder, HOME: idle.folder }, variables);
  const connecting = connect();
  for (const name of Object.keys(process.env)) delete process.env[name];
  Object.assign(process.env, saved);
  const client = await connecting;
  await client.close();
  const { address, tls, apiKey, metadata } = client.engine.connectionOptions;
  return { namespace: client.engine.namespace, address, tls: Boolean(tls), apiKey, tenant: metadata?.['x-tenant-id'] };
}

const PLAIN = { namespace: 'default', address: 'localhost:7233', tls: false };

test.each([
  [{ TEMPORAL_API_KEY: '' }, {}],
  [{ TEMPORAL_ADDRESS: '', TEMPORAL_NAMESPACE: ' ' }, {}],
  [{ TEMPORAL_TLS: 'True' }, { tls: true }],
  [{ TEMPORAL_TLS: 'FALSE', TEMPORAL_API_KEY: 'k' }, { apiKey: 'k' }],
  [
    { TEMPORAL_TLS: '', TEMPORAL_API_KEY: 'k\n' },
    { tls: true, apiKey: 'k' },
  ],
  [
    { TEMPORAL_TLS: 'yes', TEMPORAL_API_KEY: 'k' },
    { tls: true, apiKey: 'k' },
  ],
  [{ TEMPORAL_TLS_DISABLE_HOST_VERIFICATION: '' }, {}],
  [{ TEMPORAL_TLS_SERVER_CA_CERT_PATH: '' }, { tls: true }],
  [{ TEMPORAL_TLS_SERVER_CA_CERT_PATH: '', TEMPORAL_TLS: 'false' }, {}],
  [{ TEMPORAL_GRPC_META_X_TENANT_ID: 'a' }, { tenant: 'a' }],
])("%j is read as Temporal's CLI reads it", async (variables, expected) => {
  expect(await connectWith(variables)).toEqual({ ...PLAIN, ...expected });
});

test('a blank profile name means the default profile, and a blank key removes its key', async () => {
  const TEMPORAL_CONFIG_FILE = join(idle.folder, 'profiles.toml');
  writeFileSync(TEMPORAL_CONFIG_FILE, '[profile.default]\nnamespace = "billing"\napi_key = "k"\n');
  const read = await connectWith({ TEMPORAL_CONFIG_FILE, TEMPORAL_PROFILE: '', TEMPORAL_API_KEY: '' });
  expect(read).toEqual({ ...PLAIN, namespace: 'billing' });
});
