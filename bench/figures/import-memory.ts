import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { type IncomingMessage, request } from 'node:http';
import { json } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import type { FileRef } from 'outlast';
import type { Result } from '../harness/figure.js';
import type { Lab } from '../harness/lab.js';
import { memoryGrowth } from '../harness/memory.js';

const CSV_BYTES = 500e6;
const MAX_WAITS = 20;

/** Every process under `npm start`, while a CSV file is uploaded, imported and downloaded as JSON Lines. */
export default async function* importMemory(lab: Lab): AsyncIterable<Result> {
  const dev = await lab.npmStart();
  // Loads the code that any import needs, so that what is measured depends on the file's size.
  await importCsv(dev.url, 1000);

  let timings = '';
  const growths = await memoryGrowth(dev.pid, async () => void (timings = await importCsv(dev.url, CSV_BYTES)));
  growths.sort((a, b) => b.grownMb - a.grownMb);
  yield {
    name: 'the most that a 500 MB import grows a process',
    value: growths[0]!.grownMb,
    unit: 'MB',
    target: { atMost: 100 },
    details: [
      ...growths.map((one) => `${one.name}: ${one.beforeMb.toFixed(0)} MB + ${one.grownMb.toFixed(0)}`),
      timings,
    ],
  };
}

/** Checks every byte of the output, and says how long each stage took. */
async function importCsv(url: string, bytes: number): Promise<string> {
  const expected = createHash('sha256');
  let rows = 0;
  function* form(): Iterable<string> {
    yield '--part\r\nContent-Disposition: form-data; name="file"; filename="orders.csv"\r\n\r\nid,name,amount,note\r\n';
    for (let sent = 0; sent < bytes;) {
      let [csv, lines] = ['', ''];
      for (const end = rows + 500; rows < end; rows++) {
        const row = {
          id: `${rows}`,
          name: `Zoë Müller ${rows % 977}`,
          amount: `${rows % 9973}.50`,
          note: `Leave order ${rows} at the door,\nor "ring" twice`,
        };
        csv += `${row.id},${row.name},${row.amount},"${row.note.replaceAll('"', '""')}"\r\n`;
        lines += `${JSON.stringify(row)}\n`;
      }
      expected.update(lines);
      sent += Buffer.byteLength(csv);
      yield csv;
    }
    yield '\r\n--part--\r\n';
  }

  const startMs = performance.now();
  const headers = { 'content-type': 'multipart/form-data; boundary=part' };
  const upload = request(`${url}/operations/import-csv`, { method: 'POST', headers });
  const [[accepted]] = await Promise.all([
    once(upload, 'response') as Promise<[IncomingMessage]>,
    pipeline(form(), upload),
  ]);
  const run = (await json(accepted)) as { id: string };
  assert.equal(accepted.statusCode, 202, JSON.stringify(run));
  const uploadedMs = performance.now();

  const result = await resultOf(`${url}/runs/${run.id}/result`);
  assert.equal(result.rows, rows);
  const importedMs = performance.now();

  const actual = createHash('sha256');
  for await (const chunk of (await fetch(`${url}/runs/${run.id}/files/${result.output.id}`)).body!)
    actual.update(chunk);
  assert.equal(actual.digest('hex'), expected.digest('hex'), 'The output differs from the rows that were sent.');

  const seconds = (ms: number): string => `${(ms / 1000).toFixed(1)} s`;
  return `${rows} rows: made and uploaded in ${seconds(uploadedMs - startMs)}, imported in ${seconds(importedMs - uploadedMs)}`;
}

async function resultOf(url: string): Promise<{ rows: number; output: FileRef }> {
  for (let waits = 0; waits < MAX_WAITS; waits++) {
    const response = await fetch(url, { headers: { prefer: 'wait=60' } });
    const body = await response.text();
    if (response.status === 200) return JSON.parse(body);
    assert.equal(response.status, 202, body);
  }
  throw new Error(`The import had not ended after ${MAX_WAITS} minutes.`);
}
