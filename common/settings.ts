/** Outlast's environment variables. Temporal's own, which set the connection, are read in `client/`. */
export interface Settings {
  taskQueue: string;
  /** A folder, or `s3://bucket/prefix`. */
  storage: string;
  /** Where callers reach the HTTP API. */
  publicUrl?: string;
  /** Where people reach the Temporal UI. */
  uiUrl?: string;
  apiKey?: string;
  secret?: string;
  allowedOrigins: string[];
  webhookSecret?: string;
  webhookOrigins: string[];
  /** A worker parses these three, and reports a wrong value. */
  metered?: string;
  heartbeatInterval?: string;
  keepLogs?: string;
}

/** A variable that is set but blank counts as unset. */
export function readSettings(env: Record<string, string | undefined>): Settings {
  const text = (name: string): string | undefined => env[name]?.trim() || undefined;
  const list = (name: string): string[] =>
    text(name)
      ?.split(/[\s,]+/)
      .filter(Boolean) ?? [];
  return {
    taskQueue: text('OUTLAST_TASK_QUEUE') ?? 'outlast',
    storage: text('OUTLAST_STORAGE') ?? '.outlast/storage',
    publicUrl: text('OUTLAST_PUBLIC_URL'),
    uiUrl: text('OUTLAST_UI_URL'),
    apiKey: text('OUTLAST_API_KEY'),
    secret: text('OUTLAST_SECRET'),
    allowedOrigins: list('OUTLAST_ALLOWED_ORIGINS'),
    webhookSecret: text('OUTLAST_WEBHOOK_SECRET'),
    webhookOrigins: list('OUTLAST_WEBHOOK_ORIGINS'),
    metered: text('OUTLAST_METERED'),
    heartbeatInterval: text('OUTLAST_HEARTBEAT_INTERVAL'),
    keepLogs: text('OUTLAST_KEEP_LOGS'),
  };
}
