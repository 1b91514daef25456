// A shop whose warehouse and till are a folder. Each step is safe to run twice, and each undo is safe to run first.
import { mkdir, readlink, rm, symlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { OutlastError } from 'outlast';
import { step } from 'outlast/activities';

export const FOLDER = process.env.SHOP_FOLDER ?? join(tmpdir(), 'outlast-shop');
const UNITS_PER_SKU = 100;
const CARD_LIMIT_CENTS = 100_000;

const unitsOf = (sku: string): string[] => Array.from({ length: UNITS_PER_SKU }, (_, unit) => `${sku}.${unit + 1}`);

/** Takes a free unit for this run, or finds the one that an earlier attempt took. */
export const reserve = step(async (sku: string, ctx) => {
  for (const unit of unitsOf(sku)) if ((await read(unit)) === ctx.runId) return unit;
  for (const unit of unitsOf(sku)) if ((await writeOnce(unit, ctx.runId)) === ctx.runId) return unit;
  throw new OutlastError('sold_out', `All ${UNITS_PER_SKU} of ${sku} are taken.`, { retry: false });
});

export const release = step(async (sku: string, ctx) => {
  for (const unit of unitsOf(sku)) if ((await read(unit)) === ctx.runId) await rm(join(FOLDER, unit), { force: true });
});

/** The run's id names the payment, so a repeat finds the first one, and `refund` needs no receipt. */
export const charge = step({ retry: { attempts: 5 } }, async (cents: number, ctx) => {
  if (cents > CARD_LIMIT_CENTS) {
    throw new OutlastError('card_declined', `The card's limit is ${CARD_LIMIT_CENTS} cents.`, { retry: false });
  }
  await writeOnce(`paid.${ctx.runId}`, String(cents));
  return { number: ctx.idempotencyKey, cents };
});

export const refund = step((_: void, ctx) => rm(join(FOLDER, `paid.${ctx.runId}`), { force: true }));

/** A symbolic link is a record that is written whole, and only if there is none yet. Gives what it then holds. */
async function writeOnce(name: string, value: string): Promise<string | undefined> {
  await mkdir(FOLDER, { recursive: true });
  await symlink(value, join(FOLDER, name)).catch(ignore('EEXIST'));
  return read(name);
}

function read(name: string): Promise<string | undefined> {
  return readlink(join(FOLDER, name)).catch(ignore('ENOENT'));
}

function ignore(code: string): (error: NodeJS.ErrnoException) => undefined {
  return (error) => {
    if (error.code !== code) throw error;
  };
}
