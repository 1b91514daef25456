import { OutlastError } from '../contract/errors/outlast-error.js';
import { messageOf } from '../common/text.js';

const SDK = '@modelcontextprotocol/server';

/** The SDK is an optional peer, so only `server.ts` and the files that it imports may import it. */
export async function loadServer(): Promise<typeof import('./server.js')> {
  try {
    return await import('./server.js');
  } catch (cause) {
    if (!messageOf(cause).includes(SDK)) throw cause;
    throw new OutlastError('invalid_option', `Serving MCP needs the package ${SDK}, 2.6 or later.`, {
      fix: `Run: npm install ${SDK}@2`,
      cause,
    });
  }
}
