import type { FileRef } from 'outlast';
import { step } from 'outlast/activities';
import { detectEncoding } from './csv/encoding.js';
import { type Choices, detectLayout, type Layout } from './csv/layout.js';
import { type Position, readRows, type Source } from './csv/rows.js';
import { jsonLines, type Tally } from './csv/json-lines.js';

/** A checkpoint lists the parts. With this few it stays under 1 KiB, and so travels inside the heartbeat. */
const MAX_PARTS = 16;
const MIN_PART_BYTES = 2 ** 20;

interface Checkpoint extends Tally {
  /** The first row that is in no part yet. */
  next: Position;
  /** File ids, in order. */
  parts: string[];
}

export const detectFormat = step(async ({ file, ...choices }: Choices & { file: FileRef }, ctx): Promise<Layout> => {
  ctx.progress({ message: 'Detecting the format' });
  const source: Source = (start) => ctx.files.read(file, { start });
  return detectLayout(source, await detectEncoding(source, choices.encoding), choices);
});

/**
 * A stored file cannot be appended to, so the output is written in parts, each ending with a whole row. A part counts
 * only once a checkpoint lists it: after a crash, any later one is written again, and no row is lost or doubled.
 */
export const convertRows = step(async ({ file, format }: { file: FileRef; format: Layout }, ctx) => {
  const saved = ctx.resumeFrom<Checkpoint>();
  if (saved) ctx.log.info(`Resuming at byte ${saved.next.offset} of ${file.size}.`, { offset: saved.next.offset });
  const state = saved ?? { next: format.firstRow, parts: [], rows: 0, shortRows: 0 };

  async function* nextPart(): AsyncIterable<string> {
    const end = state.next.offset + Math.max(MIN_PART_BYTES, file.size / MAX_PARTS);
    for await (const { rows, next } of readRows((start) => ctx.files.read(file, { start }), format, state.next)) {
      yield* jsonLines(rows, format, state);
      state.next = next;
      ctx.progress({ done: next.offset, total: file.size, message: `${state.rows.toLocaleString('en')} rows` });
      if (next.offset >= end) return;
    }
    state.next.offset = file.size;
  }

  while (state.next.offset < file.size) {
    const part = await ctx.files.write(nextPart(), { name: `part-${state.parts.length + 1}.jsonl` });
    state.parts.push(part.id);
    ctx.checkpoint(state);
  }

  const { parts, rows, shortRows, firstShortLine } = state;
  const note = `Short rows were filled up with empty cells: ${shortRows} in all, the first on line ${firstShortLine}.`;
  return { parts, rows, notes: shortRows > 0 ? [note] : [] };
});

/** Only copies bytes, so it needs no checkpoint: after a crash it starts over. */
export const joinParts = step(async ({ parts, name }: { parts: string[]; name: string }, ctx) => {
  async function* joined(): AsyncIterable<Uint8Array> {
    for (const [index, id] of parts.entries()) {
      yield* ctx.files.read({ id });
      ctx.progress({ done: index + 1, total: parts.length, message: 'Joining the parts' });
    }
  }
  return ctx.files.write(joined(), { name, type: 'application/jsonl' });
});
