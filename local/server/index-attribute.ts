import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { INDEX_ATTRIBUTE } from '../../contract/temporal/tagging.js';
import { type Ports, serverEnvironment } from './arguments.js';
import { HOST } from './ports.js';

const TIMEOUT_MS = 15_000;

/**
 * Registers the search attribute for tags in a database that lacks it. The server's own flag does so only in a new one.
 * It never throws, since the server works without the attribute, and a filter that needs it names the command.
 */
export async function addIndexAttribute(binary: string, { grpc, http }: Ports): Promise<void> {
  try {
    const url = `http://${HOST}:${http}/api/v1/namespaces/default/search-attributes`;
    const response = await fetch(url, { signal: AbortSignal.timeout(TIMEOUT_MS) });
    const { customAttributes = {} } = (await response.json()) as { customAttributes?: object };
    if (INDEX_ATTRIBUTE in customAttributes) return;
    const args = [
      ['operator', 'search-attribute', 'create', '--name', INDEX_ATTRIBUTE, '--type', 'KeywordList'],
      // The user's own profile may describe another cluster.
      ['--address', `${HOST}:${grpc}`, '--namespace', 'default', '--disable-config-file', '--disable-config-env'],
    ].flat();
    await promisify(execFile)(binary, args, { env: serverEnvironment(process.env), timeout: TIMEOUT_MS });
  } catch {
    // A worker tries again, and reports why it cannot.
  }
}
