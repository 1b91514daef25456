import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { credentialsIn, type Header, waitMsOf } from '../../proxy/headers.js';
import { parseUpstream, pathAndQuery, upstreamTarget } from '../../proxy/target.js';
import { createCipher } from '../../proxy/cipher.js';

const SEEDED = { seed: 1, numRuns: 300 };
const upstream = new URL('http://erp.example/api');

test.each(['localhost:8080', 'ftp://erp.example', 'http://ann:pw@erp.example', 'http://erp.example/?a', ''])(
  '%j is not an upstream',
  (text) => expect(() => parseUpstream(text)).toThrow(/not an http or https URL/),
);

test.each([
  ['http://erp.example', '/a/../b?c', '/a/../b?c'],
  ['http://erp.example', 'http://other.example?q', '/?q'],
  ['http://erp.example/api/', '/a?up=/../', '/api/a?up=/../'],
  ['http://erp.example/api', '/a..b/', '/api/a..b/'],
  ['http://erp.example/service.asmx', '/?wsdl', '/service.asmx?wsdl'],
])('before %s, %s asks for %s', (url, target, expected) => {
  expect(upstreamTarget(parseUpstream(url), pathAndQuery(target))).toBe(expected);
});

test("no target resolves to a path outside the upstream's", () => {
  const piece = fc.constantFrom('/', '/', '..', '.', '%2e', '%2E', '\\', '?', '#', 'a', '@');
  fc.assert(
    fc.property(fc.array(piece, { maxLength: 8 }), (pieces) => {
      let target: string;
      try {
        target = upstreamTarget(upstream, `/${pieces.join('')}`);
      } catch (error) {
        return expect(error).toMatchObject({ code: 'invalid_request' });
      }
      expect(new URL(target, upstream).href).toMatch(/^http:\/\/erp\.example\/api($|[/?#])/);
    }),
    SEEDED,
  );
});

test.each([
  ['return=minimal', 20_000],
  ['Respond-Async', 0],
  ['respond-async, wait=3', 3000],
  ['note="a, respond-async"', 20_000],
])('Prefer: %s holds for %i ms', (prefer, expected) => expect(waitMsOf([['Prefer', prefer]], 20_000)).toBe(expected));

test('credentials are told by their names', () => {
  const names = ['X-Api-Key', 'Idempotency-Key', 'traceparent', 'Cookie', 'User-Agent', 'AUTHORIZATION'];
  const headers = names.map((name): Header => [name, '1']);
  expect(credentialsIn(headers)).toEqual(['authorization: 1', 'cookie: 1', 'x-api-key: 1']);
});

test('a sealed value opens only unchanged, with its secret and for its upstream', () => {
  const vault = createCipher('secret', upstream);
  const sealed = vault.seal({ cookie: 'é' });
  expect(vault.open(sealed)).toEqual({ cookie: 'é' });
  expect(vault.seal({ cookie: 'é' })).not.toBe(sealed);
  for (const open of [
    () => vault.open(sealed.slice(0, -4)),
    () => createCipher('another', upstream).open(sealed),
    () => createCipher('secret', new URL('http://erp.example/other')).open(sealed),
  ]) {
    expect(open).toThrow(/cannot be decrypted/);
  }
});
