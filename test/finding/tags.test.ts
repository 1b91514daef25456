import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { tagsIn, withTags } from '../../contract/http/tags-header.js';
import { mergeTags } from '../../contract/tags.js';

const tag = fc.string({ unit: 'binary', minLength: 1, maxLength: 20 });

test('any tags survive the header', () => {
  fc.assert(
    fc.property(fc.uniqueArray(tag, { maxLength: 10 }), (tags) => {
      const headers = new Headers(withTags({}, tags));
      expect(tagsIn(headers.get('run-tags') ?? '')).toEqual(tags);
    }),
    { seed: 1 },
  );
});

test("however deep a run is, it has its own tags and the first ancestor's, and at most 30", () => {
  const own = fc.uniqueArray(tag, { minLength: 1, maxLength: 10 });
  fc.assert(
    fc.property(own, own, fc.array(own, { maxLength: 8 }), (ofStart, ofContract, descendants) => {
      const first = mergeTags([], [...ofStart, ...ofContract]);
      let tags = first;
      for (const each of descendants) {
        tags = mergeTags(tags, each);
        expect(tags).toEqual(expect.arrayContaining([...first, ...each]));
        expect(tags.length).toBeLessThanOrEqual(30);
      }
    }),
    { seed: 1 },
  );
});
