import assert from 'node:assert/strict';
import { test } from 'node:test';
import { createTestApp } from 'outlast/testing';

test('a report is published once it is approved, though its worker crashes', async (t) => {
  const mails = [];
  const app = await createTestApp({ app: '.', steps: { sendMail: (mail) => void mails.push(mail) } });
  t.after(() => app.close());

  const { id } = await app.client.start('publish', { editor: 'ada@example.com', pages: 1 });
  for await (const run of app.client.watch(id)) if (run.status === 'waiting') break;
  await app.crashWorker();
  await app.client.signal(id, 'approve', { by: 'Ada' });

  assert.deepEqual(await app.client.result(id), { pages: 1, approvedBy: 'Ada' });
  assert.deepEqual(mails, [{ to: 'ada@example.com', text: 'Please approve the report.' }]);
});
