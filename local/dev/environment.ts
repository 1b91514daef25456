import { join } from 'node:path';
import { readSettings } from '../../common/settings.js';

export interface DevAddresses {
  api: string;
  ui: string;
  temporal: string;
}

/** This is not a real secret: the manual prints it. */
const DEV_WEBHOOK_SECRET = 'whsec_b3V0bGFzdC1kZXYtaXMtbm90LXNlY3JldA==';

/** A child talks to the embedded server alone, so a shell that is set up for production cannot lead it there. */
export function childEnvironment(
  role: 'api' | 'worker',
  given: NodeJS.ProcessEnv,
  addresses: DevAddresses,
  data: string,
): NodeJS.ProcessEnv {
  const kept = Object.entries(given).filter(([name]) => !name.startsWith('TEMPORAL_') || name === 'TEMPORAL_CLI');
  return {
    ...Object.fromEntries(kept),
    TEMPORAL_ADDRESS: addresses.temporal,
    // With none named, the SDK reads the user's default profile. It takes a missing file, but not an empty one.
    TEMPORAL_CONFIG_FILE: join(data, 'no-profile.toml'),
    OUTLAST_STORAGE: storageOf(given, data),
    OUTLAST_WEBHOOK_ORIGINS: `${given.OUTLAST_WEBHOOK_ORIGINS ?? ''},loopback`,
    OUTLAST_WEBHOOK_SECRET: readSettings(given).webhookSecret ?? DEV_WEBHOOK_SECRET,
    OUTLAST_UI_URL: addresses.ui,
    // The API makes its links from each request's `Host`. A worker has no request to go by.
    OUTLAST_PUBLIC_URL: readSettings(given).publicUrl ?? (role === 'worker' ? addresses.api : undefined),
  };
}

export function storageOf(given: NodeJS.ProcessEnv, data: string): string {
  return given.OUTLAST_STORAGE?.trim() || join(data, 'storage');
}
