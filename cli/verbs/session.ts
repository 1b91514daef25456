import { connect } from '../../client/remote/connect.js';
import type { Client } from '../../contract/client.js';
import { readSettings } from '../../common/settings.js';
import { withEnvFile } from '../env/env-file.js';

export interface VerbFlags {
  url?: string;
  json?: boolean;
}

export interface Session {
  client: Client;
  json: boolean;
  /** The command that does `verb` to a run on this same server. */
  command(verb: string, id: string, ...words: string[]): string;
}

/** This is short, because a user at a terminal wants to know at once that no server is running. */
const RETRY_FOR_MS = 400;

export async function openSession(flags: VerbFlags): Promise<Session> {
  const env = withEnvFile('.', process.env);
  const given = flags.url ?? (env.OUTLAST_URL?.trim() || 'localhost:4100');
  const url = given.includes('://') ? given : `http://${given}`;
  const quoted = (word: string): string => (/^[\w.:/-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);
  return {
    client: await connect({ url, token: readSettings(env).apiKey, retryFor: RETRY_FOR_MS }),
    json: flags.json ?? false,
    command: (verb, id, ...words) =>
      ['outlast', verb, id, ...words, ...(flags.url ? ['--url', flags.url] : [])].map(quoted).join(' '),
  };
}
