import { contract } from 'outlast';
import { createHandler } from 'outlast/http';
import { z } from 'zod';

const handler = createHandler({
  operations: [contract({ name: 'cold', input: z.object({ n: z.number() }) })],
  public: true,
});
const answer = await handler(new Request('http://localhost/operations/cold', { method: 'POST', body: '{"n":1}' }));
process.exit(answer.status === 202 ? 0 : 1);
