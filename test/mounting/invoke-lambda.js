// Hands the example one event, from the file that is named, and ends at once, as a Lambda may be frozen for good.
import { readFileSync } from 'node:fs';
import { handler } from '../../examples/mounting/lambda.ts';

const answer = await handler(JSON.parse(readFileSync(process.argv[2], 'utf8')));
process.stdout.write(`answer ${JSON.stringify(answer)}\n`, () => process.exit());
