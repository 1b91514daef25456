import { describe, expect, test } from '@jest/globals';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { file } from 'outlast';
import { z } from 'zod';
import { formValue } from '../../http/body/fields.js';
import { findJsonError } from '../../http/body/json-error.js';
import { readJson } from '../../http/body/json.js';
import { bearerToken, byteRange, idempotencyKey, keyedBy, mediaType, preferredWaitMs } from '../../http/headers.js';
import { keyAsHeader } from '../../contract/http/idempotency-key.js';
import { jsonSchemaOf } from '../../http/schemas.js';

fc.configureGlobal({ seed: 7, numRuns: 200 });

const limits = { jsonBytes: 1_000_000, jsonDepth: 128, uploadBytes: 1_000_000 };
const decode = (body, type?) =>
  readJson(
    new Request('http://localhost', { method: 'POST', body, headers: type ? { 'content-type': type } : {} }),
    limits,
  );
const textOf = (...pieces) => fc.array(fc.constantFrom(...pieces), { maxLength: 10 }).map((chosen) => chosen.join(''));

describe('a JSON body', () => {
  test('reads the same in any Unicode encoding, under any label', () => {
    const encoding = fc.constantFrom('utf8', 'utf16le', 'utf16be');
    const label = fc.constantFrom(undefined, 'text/plain; charset="UTF-8"', 'application/x-www-form-urlencoded', ';;');
    const value = fc.jsonValue({ stringUnit: 'grapheme', maxDepth: 3 });
    return fc.assert(
      fc.asyncProperty(value, encoding, fc.boolean(), label, async (value, encoding, addBOM, label) => {
        const text = JSON.stringify([value], null, 1);
        expect(JSON.stringify(await decode(iconv.encode(text, encoding, { addBOM }), label), null, 1)).toBe(text);
      }),
    );
  });

  test('of any bytes is read or refused with a fix', () =>
    fc.assert(
      fc.asyncProperty(fc.uint8Array({ maxLength: 8 }), (bytes) =>
        decode(bytes).then(
          () => {},
          (error) => expect(error).toMatchObject({ code: 'invalid_request', fix: expect.any(String) }),
        ),
      ),
    ));

  test('has a fault of syntax exactly when JSON.parse finds one', () => {
    const noise = textOf(...'{}[]",:\\ \n\t\0-+.e01u\u00a0', 'true', 'null', '"a"', '\\u00e9').map((text) =>
      text.slice(0, 3),
    );
    const damaged = fc
      .tuple(fc.json({ maxDepth: 2 }), fc.nat(), fc.nat(2), noise)
      .map(([text, at, cut, put]) => text.slice(0, at % text.length) + put + text.slice((at % text.length) + cut));
    fc.assert(
      fc.property(damaged, (text) => {
        const fault = findJsonError(text, 128);
        fc.pre(fault?.kind !== 'number');
        if (fault) expect(() => JSON.parse(text)).toThrow();
        else JSON.parse(text);
      }),
      { numRuns: 1500 },
    );
  });

  test('never has an integer rounded', () =>
    fc.assert(
      fc.asyncProperty(fc.bigInt(-(2n ** 55n), 2n ** 55n), async (integer) => {
        const read = await decode(`${integer}`).catch((error) => error);
        if (typeof read === 'number') expect([`${BigInt(read)}`, `${read}`]).toContain(`${integer}`);
        else expect([Number.isSafeInteger(Number(integer)), read.code]).toEqual([false, 'invalid_request']);
      }),
    ));

  test.each([
    ['nothing', ' \r\n', undefined, undefined],
    ['form syntax', '"a+b%20c"', 'application/x-www-form-urlencoded', 'a+b%20c'],
    ['windows-1252', Buffer.from([0x22, 0x80, 0x92, 0xe9, 0x22]), 'text/plain; charset=ISO-8859-1', '€’é'],
    ['a BOM against its label', '\ufeff"é"', 'text/plain; charset=latin1', 'é'],
    ['thousands of escapes', JSON.stringify('a\n'.repeat(5000)), undefined, 'a\n'.repeat(5000)],
    ['digits in a string', '"9007199254740993"', undefined, '9007199254740993'],
  ])('with %s is read', async (_, body, type, value) => expect(await decode(body, type)).toBe(value));

  test('in windows-1252, each byte is read as iconv reads it, or refused if it has no character', async () => {
    for (let byte = 0x7f; byte <= 0xff; byte++) {
      const text = iconv.decode(Buffer.from([byte]), 'windows-1252');
      const read = await decode(Buffer.from([0x22, byte, 0x22]), 'text/plain; charset=windows-1252').catch(
        ({ code }) => code,
      );
      expect(read).toBe(text === '\ufffd' ? 'invalid_request' : text);
    }
  });

  test.each([
    ["'{a:1}'", /line 1, column 1.*shell/],
    ['{a:1}', /column 2, expected a name.*shell/],
    ['{“a”:1}', /curly/],
    ['a=1&b=2', /looks like a form/],
    ['@input.json', /file's name/],
    ['{"path":"C:\\Users"}', /column 12, expected an escape/],
    ['{"a":1', /found the end/],
    ['{"id":9007199254740993}', /9007199254740993.*as a string/],
    ['1e999', /cannot hold/],
    [Buffer.from([0x22, 0xe9, 0x22]), /not valid UTF-8.*charset=/],
    [Buffer.from([0xff, 0xfe, 0x7b]), /--data-binary/],
    [Buffer.from([0xff, 0xfe, 0x7b, 0x7d]), /--data-binary/],
  ])('%s is refused, with its cause', async (body, says) => {
    const { message, fix } = await decode(body).catch((error) => error);
    expect(`${message} ${fix}`).toMatch(says);
  });

  test('in an unknown charset is refused', () =>
    expect(decode('1', 'text/plain; charset=base64')).rejects.toMatchObject({ code: 'unsupported_media_type' }));
});

describe("a form's text", () => {
  const upload = { id: `olf_${'0'.repeat(32)}`, name: 'a', type: 'text/plain', size: 1 };
  const tree = z.object({ children: z.array(z.lazy(() => tree)) });
  const valueOf = async (schema, parts) => formValue(parts, await jsonSchemaOf(schema, 'input'), 128);

  test.each([
    [z.string(), [' 007 '], ' 007 '],
    [z.unknown(), ['1'], '1'],
    [z.union([z.string(), z.number()]), ['1'], '1'],
    [z.number().default(1), [' 1e3\r\n'], 1000],
    [z.number(), ['1,000'], '1,000'],
    [z.number(), ['0x10'], '0x10'],
    [z.number().optional(), [''], undefined],
    [z.number().nullable(), ['null'], null],
    [z.literal([1, true]), ['1'], 1],
    [z.boolean(), ['on'], true],
    [z.boolean(), ['False'], false],
    [z.array(z.number()), ['1'], [1]],
    [z.array(z.number()), ['1', '2'], [1, 2]],
    [z.array(z.number()), ['[1,2]'], [1, 2]],
    [z.array(z.string()), ['[draft] a'], ['[draft] a']],
    [z.array(file()), [upload], [upload]],
    [file(), [JSON.stringify(upload)], upload],
    [tree, ['{"children":[]}'], { children: [] }],
  ])('is converted as its schema asks: %#', async (schema, values, value) => {
    const parts = values.map((each) => ['a', each]);
    expect(await valueOf(z.object({ a: schema }), parts)).toEqual({ a: value });
  });

  test('keeps any name as a name, and a lone file is the input if that is a file', async () => {
    expect(JSON.stringify(await valueOf(z.record(z.string(), z.number()), [['__proto__', '1']]))).toBe(
      '{"__proto__":1}',
    );
    expect(await valueOf(file(), [['any', upload]])).toEqual(upload);
    await expect(valueOf(z.object({ a: z.number() }), [['a', '9007199254740993']])).rejects.toThrow(/"a" holds/);
  });
});

test('a schema that cannot be converted is described by the reason', async () => {
  const clashing = z.object({ a: z.string().meta({ id: 'x' }), b: z.number().meta({ id: 'x' }) });
  expect(await jsonSchemaOf(clashing, 'input')).toEqual({ $comment: expect.stringMatching(/Duplicate schema id/) });
});

describe('headers', () => {
  test('a wait is found among other preferences, and capped', () => {
    const others = fc.array(fc.constantFrom('respond-async', 'a="b, wait=9"', 'await=9', 'x; wait=9', 'y="\\""'));
    const spelling = fc.constantFrom('wait=N', 'Wait = N', 'wait="N"', 'wait=N; a=b');
    fc.assert(
      fc.property(others, spelling, fc.nat(200), (before, wait, seconds) => {
        expect(preferredWaitMs(before.join(','))).toBe(0);
        const header = [...before, wait.replace('N', `${seconds}`), 'wait=1'].join(', ');
        expect(preferredWaitMs(header)).toBe(Math.min(seconds, 60) * 1000);
      }),
    );
    expect(['wait', 'wait=-1', 'wait=soon', 'wait="1', null].map(preferredWaitMs)).toEqual([0, 0, 0, 0, 0]);
  });

  test('a key of any text arrives as the remote client sent it', () => {
    const escapes = fc.array(fc.constantFrom('%', '%25', '%0A', '%C3', '%BC', 'ü', 'Ã¼', '🔑', '\\', 'k'));
    const keys = fc.oneof(
      fc.string({ unit: 'binary' }),
      escapes.map((parts) => parts.join('')),
    );
    fc.assert(
      fc.property(keys, (key) => {
        expect(keyedBy(new Headers({ key: keyAsHeader(key) }).get('key')).idempotencyKey).toBe(key);
      }),
      { seed: 1, numRuns: 1000 },
    );
  });

  test('a key is the same quoted or bare, and a token is what follows Bearer', () => {
    fc.assert(
      fc.property(fc.string(), (key) => {
        expect(idempotencyKey(JSON.stringify(key))).toBe(key);
        expect(idempotencyKey(`k${key}`)).toBe(`k${key}`);
        expect(bearerToken(`BEARER  k${key}`)).toBe(`k${key}`);
      }),
    );
    expect(() => idempotencyKey('"a", "b"')).toThrow(/one quoted string/);
  });

  test('a range lies within its file', () => {
    const end = fc.option(fc.nat(30), { nil: '' });
    fc.assert(
      fc.property(end, end, fc.nat(20), (from, to, size) => {
        const range = byteRange(`bytes=${from}-${to}`, size);
        if (typeof range === 'object')
          expect(0 <= range.start && range.start <= range.end && range.end < size).toBe(true);
        if (from === '' || from >= size || (to !== '' && to < from)) return;
        expect(range).toEqual({ start: from, end: Math.min(to === '' ? size : to, size - 1) });
      }),
    );
    const ranges = ['bytes=-3', 'bytes=-30', 'bytes=0-1,3-4', 'rows=1-2'].map((header) => byteRange(header, 10));
    expect(ranges).toEqual([{ start: 7, end: 9 }, undefined, undefined, undefined]);
  });

  test('any text gives a wait within the cap, and a media type or none', () => {
    fc.assert(
      fc.property(textOf(...'"\\,;= /9.', 'wait', 'wait=', 'text/plain', 'charset'), (header) => {
        expect(preferredWaitMs(header)).toBeLessThanOrEqual(60_000);
        expect(mediaType(header).type).toMatch(/^$|^\S+\/\S+$/);
      }),
    );
  });
});
