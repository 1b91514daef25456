// One task for each kind of flow control. Each is a single line of its contract.
import { createHash } from 'node:crypto';
import { mkdir, readdir, readFile, rename, statfs, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { task } from 'outlast/activities';
import { z } from 'zod';
import { FOLDER } from './shop.js';

const name = z.string().regex(/^[\w-]{1,40}$/);

/** Reads, changes and writes a file with no lock: only one run per account is ever under way. */
export const postEntry = task(
  {
    name: 'post-entry',
    description: 'Adds an amount to an account. One at a time per account, in order.',
    input: z.object({ account: name, cents: z.number().int() }),
    concurrency: { limit: 1, key: ({ account }) => account, maxQueued: 1000 },
  },
  async ({ account, cents }, ctx) => {
    const before = await readFile(join(FOLDER, `account.${account}`), 'utf8').catch((error) => {
      if (error.code === 'ENOENT') return '{}';
      throw error;
    });
    const entries: Record<string, number> = { ...JSON.parse(before), [ctx.idempotencyKey]: cents };
    await save(`account.${account}`, JSON.stringify(entries));
    return { balance: Object.values(entries).reduce((sum, entry) => sum + entry, 0) };
  },
);

export const shopReport = task(
  {
    name: 'shop-report',
    description: "Counts the shop's payments. A start while one is under way gets that run.",
    singleton: { mode: 'join' },
  },
  async () => {
    await mkdir(FOLDER, { recursive: true });
    return { payments: (await readdir(FOLDER)).filter((record) => record.startsWith('paid.')).length };
  },
);

export const saveDraft = task(
  {
    name: 'save-draft',
    description: 'Saves a text once its edits have stopped for 3 s, or after 30 s of editing.',
    input: z.object({ document: name, text: z.string() }),
    debounce: { quiet: '3s', atMost: '30s', key: ({ document }) => document },
  },
  async ({ document, text }) => {
    await save(`draft.${document}`, text);
    return { sha256: createHash('sha256').update(text).digest('hex') };
  },
);

export const sendNotice = task(
  {
    name: 'send-notice',
    description: "Puts a notice in the shop's outbox. Never more than 3 a second.",
    input: z.object({ to: z.email(), text: z.string() }).meta({ examples: [{ to: 'ada@example.com', text: 'Hello' }] }),
    rateLimit: '3/s',
  },
  async ({ to, text }, ctx) => {
    const sentAt = new Date();
    await save(`outbox.${ctx.idempotencyKey}`, `To: ${to}\n\n${text}`);
    return { sentAt };
  },
);

export const diskSpace = task(
  {
    name: 'disk-space',
    description: 'Measures the free disk space every five minutes. Read it at /operations/disk-space/latest.',
    schedule: { every: '5m' },
  },
  async () => {
    const { bavail, bsize } = await statfs('.');
    return { freeBytes: bavail * bsize };
  },
);

async function save(record: string, content: string): Promise<void> {
  const partial = join(FOLDER, `partial.${process.pid}.${record}`);
  await mkdir(FOLDER, { recursive: true });
  await writeFile(partial, content);
  await rename(partial, join(FOLDER, record));
}
