import { contract } from 'outlast';
import { createMcpHandler } from 'outlast/mcp';
import { operation } from 'outlast/workflows';
import { z } from 'zod';

const signals = { approve: z.boolean(), audit: z.string() };
const refund = contract({ name: 'refund', signals, mcp: { signals: ['approve'] } });
// The signals that are not listed keep their types.
const implemented = operation(refund, async (_, run) => (await run.ask('audit', 'All well?')).length);
createMcpHandler({ operations: [refund, implemented], wait: '5s' });

// @ts-expect-error The contract has no such signal.
contract({ name: 'refund', signals, mcp: { signals: ['aprove'] } });
