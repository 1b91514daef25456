/**
 * Reads the `TEMPORAL_*` variables and the profile as Temporal's CLI does. It corrects the differences in the SDK's own
 * reader.
 */
import { existsSync, readFileSync } from 'node:fs';
import { loadClientConfigProfile, toClientOptions } from '@temporalio/envconfig';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import { messageOf } from '../../common/text.js';

type Env = Record<string, string | undefined>;

const META = 'TEMPORAL_GRPC_META_';
const SWITCH = /^TEMPORAL_TLS(_DISABLE_HOST_VERIFICATION)?$/;
const TLS_SETTING = /^TEMPORAL_TLS_((CLIENT_CERT|CLIENT_KEY|SERVER_CA_CERT)_(PATH|DATA)|SERVER_NAME)$/;
/** When one of these is blank it overrides the profile's value, and the default applies. */
const CLEARS_PROFILE = /^TEMPORAL_(ADDRESS|NAMESPACE|API_KEY)$/;

export function readTemporalSettings(env: Env): ReturnType<typeof toClientOptions> {
  try {
    const { address, namespace, apiKey, tls, grpcMeta } = loadProfile({ ...normalized(env), ...keyFromFile(env) });
    const hasTlsSetting = Object.keys(env).some((name) => TLS_SETTING.test(name));
    return toClientOptions({
      address: address || undefined,
      namespace: namespace || undefined,
      apiKey: apiKey || undefined,
      // Even a blank one turns TLS on, so that a secret which failed to load never leads to a plain connection.
      tls: tls ?? (hasTlsSetting ? {} : undefined),
      grpcMeta,
    });
  } catch (cause) {
    throw new OutlastError('invalid_option', `Temporal's connection settings cannot be read: ${messageOf(cause)}`, {
      fix: 'Check the TEMPORAL_* variables, and the files that they name.',
      cause,
    });
  }
}

function loadProfile(overrideEnvVars: Record<string, string>): ReturnType<typeof loadClientConfigProfile> {
  try {
    return loadClientConfigProfile({ overrideEnvVars });
  } catch (error) {
    // In a container, HOME may belong to another user. A profile that can be seen but not read is still an error.
    const { code, path = '' } = error as NodeJS.ErrnoException;
    const isAskedFor = overrideEnvVars.TEMPORAL_CONFIG_FILE ?? overrideEnvVars.TEMPORAL_PROFILE;
    if (isAskedFor || !/^(EACCES|ENOTDIR)$/.test(code ?? '') || existsSync(path)) throw error;
    return loadClientConfigProfile({ overrideEnvVars, disableFile: true });
  }
}

/** Temporal has no such variable. Unlike a variable's value, a file can change while the process runs. */
function keyFromFile(env: Env): { TEMPORAL_API_KEY?: string } {
  const path = env.TEMPORAL_API_KEY_PATH?.trim();
  if (!path) return {};
  if (env.TEMPORAL_API_KEY?.trim()) throw new Error('TEMPORAL_API_KEY and TEMPORAL_API_KEY_PATH are both set.');
  const key = readFileSync(path, 'utf8').trim();
  if (!key) throw new Error(`${path} is empty.`);
  return { TEMPORAL_API_KEY: key };
}

function normalized(env: Env): Record<string, string> {
  const entries = Object.entries(env).flatMap(([name, value = '']): [string, string][] => {
    if (!name.startsWith('TEMPORAL_')) return [[name, value]];
    if (name.startsWith(META)) return [[META + name.slice(META.length).replaceAll('_', '-'), value]];
    const text = value.trim();
    if (SWITCH.test(name)) return /^(true|false|1|0)$/i.test(text) ? [[name, text.toLowerCase()]] : [];
    return text || CLEARS_PROFILE.test(name) ? [[name, text]] : [];
  });
  return Object.fromEntries(entries);
}
