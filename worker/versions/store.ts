import { promisify } from 'node:util';
import { gunzip, gzip } from 'node:zlib';
import type { Payload, SerializationContext } from '@temporalio/common';
import type { Engine } from '../../client/engine.js';
import { memoizeText } from '../../common/memoize-text.js';
import { setRecent } from '../../common/set-recent.js';
import { messageOf } from '../../common/text.js';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import { MAX_VALUE_BYTES, MIB } from '../../contract/limits.js';
import { shortVersion } from '../../contract/temporal/code-marker.js';
import type { LinkedCode, StoredCode } from '../../contract/temporal/stored-code.js';
import { TASK_FAILURE } from '../../contract/temporal/task-failures.js';
import { codeKey, holdCode, markInUse, versionOf } from '../../storage/code.js';
import { openStorage, readBytes, type Storage } from '../../storage/storage.js';
import { bytesOfPayload, payloadOfBytes } from '../../storage/values.js';
import type { Bundle } from '../bundle/cache.js';

const MAX_CACHED_VERSIONS = 200;

/**
 * The versions of the app's workflow code in storage. Each is gzipped in a Temporal payload, which is encoded by
 * the user's codecs. It is checked against its hash whenever it is read, so writing to storage cannot supply code.
 */
export class CodeStore {
  private readonly storage: Storage;
  private readonly context: SerializationContext;
  private readonly linked = new Map<string, Promise<LinkedCode>>();
  /** Versions mostly have the same libraries, which are then held once. */
  private readonly shared = memoizeText(16 * MIB, (source) => source);

  constructor(
    private readonly engine: Engine,
    readonly deployed: Bundle,
  ) {
    // A separate store, because a worker's own waits for an outage to end.
    this.storage = openStorage(engine.storage.store.location, engine.namespace);
    this.context = { type: 'workflow', namespace: engine.namespace, workflowId: 'outlast/code' };
  }

  /** Stores the deployed version, unless it is already there and undamaged. */
  async saveDeployed(): Promise<void> {
    const { version, stored } = this.deployed;
    await markInUse(this.storage, version);
    const key = codeKey(this.storage, version);
    const existing = await readBytes(this.storage, key);
    if (existing && (await this.verified(version, existing).catch(() => undefined))) return;

    let payload: Payload = { metadata: { encoding: Buffer.from('binary/plain') }, data: await promisify(gzip)(stored) };
    for (const codec of this.engine.userCodecs) [payload = {}] = await codec.encode([payload], this.context);
    await this.storage.store.put(key, bytesOfPayload(payload));
  }

  /** The script that exports the version's contracts. */
  async contractsOf(version: string): Promise<string> {
    return (await this.read(version)).contracts.toString();
  }

  /** The version in the form that the sandbox loads. */
  link(version: string): Promise<LinkedCode> {
    const linking =
      this.linked.get(version) ?? this.read(version).then(({ code }) => this.linkToDeployed(version, code));
    setRecent(this.linked, version, linking, MAX_CACHED_VERSIONS);
    linking.catch(() => this.linked.delete(version));
    return linking;
  }

  hold(version: string, runId: string): Promise<void> {
    return holdCode(this.storage, version, runId);
  }

  /** Throws `code_missing` if the version is absent or damaged. */
  private async read(version: string): Promise<{ code: StoredCode; contracts: Buffer }> {
    const key = codeKey(this.storage, version);
    const bytes = await readBytes(this.storage, key);
    const unusable = (state: string, cause?: unknown): OutlastError =>
      new OutlastError('code_missing', `${TASK_FAILURE.codeMissing} version ${shortVersion(version)} ${state}.`, {
        fix: `Restore ${key} in ${this.storage.store.location}, or start a worker with that version, which stores it again.`,
        cause,
      });
    if (!bytes) throw unusable("is not in the worker's storage");
    const text = await this.verified(version, bytes).catch((cause: unknown) => {
      throw unusable('is damaged in storage, or was stored with other payload codecs', messageOf(cause));
    });
    const cut = text.indexOf('\n');
    const code = JSON.parse(text.toString('utf8', 0, cut)) as StoredCode;
    if (code.v !== 1)
      throw unusable('was stored by a later release of Outlast, in a form that this worker cannot load');
    return { code, contracts: text.subarray(cut + 1) };
  }

  private async verified(version: string, bytes: Buffer): Promise<Buffer> {
    let payload = payloadOfBytes(bytes);
    for (const codec of this.engine.userCodecs.toReversed())
      [payload = {}] = await codec.decode([payload], this.context);
    const text = await promisify(gunzip)(payload.data ?? new Uint8Array(), { maxOutputLength: MAX_VALUE_BYTES });
    if (versionOf(text) !== version) throw new Error('Its hash is wrong.');
    return text;
  }

  private linkToDeployed(version: string, code: StoredCode): LinkedCode {
    const { v, operations, helpers, interceptors, reflectMetadata } = code;
    const links = Object.entries(code.imports).map(([id, name]) => {
      const deployedId = this.deployed.provides[name];
      if (deployedId !== undefined) return [id, deployedId] as const;
      const message = `${TASK_FAILURE.codeMissing} version ${shortVersion(version)} imports "${name}", which this worker lacks.`;
      throw new OutlastError('code_missing', message, { fix: 'Import that module in the deployed operations too.' });
    });
    const modules = Object.fromEntries(Object.entries(code.modules).map(([id, source]) => [id, this.shared(source)]));
    return {
      v,
      version,
      operations,
      modules,
      helpers,
      interceptors,
      reflectMetadata,
      links: Object.fromEntries(links),
    };
  }
}
