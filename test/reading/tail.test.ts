import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { applyStreamEvent } from 'outlast';
import { StreamTail } from '../../console/run/stream-tail.js';

const call = fc.constantFrom('a', 'b', 'c');
const item = fc.record({ type: fc.constant('item'), call, value: fc.string({ maxLength: 8 }) });
const reset = fc.record({ type: fc.constant('reset'), call, keep: fc.nat(8) });
const batches = fc.array(fc.array(fc.oneof({ weight: 5, arbitrary: item }, reset)), { size: 'medium' });

/** An item stays if no later reset of its call keeps fewer items than its position needs. */
function survivors(events) {
  const counts = { a: 0, b: 0, c: 0 };
  return events.filter(({ type, call, keep }, index) => {
    counts[call] = type === 'item' ? counts[call] + 1 : Math.min(counts[call], keep);
    return type === 'item' && !events.slice(index).some((later) => later.call === call && later.keep < counts[call]);
  });
}

test("resets leave the right items, and the console's tail is the end of those, within its limits", () => {
  const property = fc.property(batches, (all) => {
    const items = [];
    for (const event of all.flat()) applyStreamEvent(items, event);
    expect(items).toEqual(survivors(all.flat()));

    const tail = new StreamTail({ items: 6, characters: 20, charactersPerItem: 8 });
    for (const events of all) tail.apply(events);
    const text = tail
      .passages()
      .map((passage) => passage.text)
      .join('');
    expect(text).toBe(
      items
        .slice(tail.omitted)
        .map(({ value }) => value)
        .join(''),
    );
    expect(items.length - tail.omitted).toBeLessThanOrEqual(6);
    expect(text.length).toBeLessThanOrEqual(20);
  });
  fc.assert(property, { seed: 1 });
});
