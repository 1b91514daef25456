import { expect } from '@jest/globals';
import { Ajv2020 } from 'ajv/dist/2020.js';
import addFormats from 'ajv-formats';
import { ROUTES } from '../../contract/http/routes.js';

/** Headers that are part of HTTP itself or of every response, and which OpenAPI therefore does not list. */
const GENERAL_HEADER =
  /^(cache-control|connection|content-(length|type|security-policy)|date|keep-alive|transfer-encoding|x-.*)$/;

/** Makes every object schema reject the fields that it does not list. A part of an `allOf` only narrows another. */
function closed(schema) {
  if (Array.isArray(schema)) return schema.map(closed);
  if (typeof schema !== 'object' || schema === null) return schema;
  const parts = Object.entries(schema).map(([key, part]) => [key, key === 'allOf' ? part : closed(part)]);
  return {
    ...(schema.type === 'object' && schema.properties && { additionalProperties: false }),
    ...Object.fromEntries(parts),
  };
}

/** `call` sends a request to a route, and checks the response against the server's own OpenAPI document. */
export async function documentedCalls(api) {
  const document = closed((await api.get('/openapi.json')).body);
  const ajv = addFormats(new Ajv2020({ strict: false, formats: { file: true }, code: { optimize: false } }));
  ajv.addSchema(document, 'api');
  const seen = new Set<string>();

  async function call(route, { query = {}, headers: sent = {}, body: input, ...segments } = {}) {
    const method = ROUTES[route].method.toLowerCase();
    const path = ROUTES[route].path.replace('{name}', segments.name);
    const url = `${path.replace(/\{(\w+)\}/g, (_, name) => segments[name])}?${new URLSearchParams(query)}`;
    const { status, headers, body } = await (method === 'get' ? api.get(url, sent) : api.post(url, input, sent));
    const label = `${route} ${status}`;
    seen.add(label);

    const { parameters, responses } = document.paths[path][method];
    const known = parameters.map(({ name }) => name.toLowerCase());
    expect(known).toEqual(expect.arrayContaining(Object.keys({ ...query, ...sent })));
    const key = status < 400 ? status : 'default';
    expect(Object.keys(responses)).toContain(String(key));
    const listed = Object.keys(responses[key].headers ?? {}).map((name) => name.toLowerCase());
    const unlisted = Object.keys(headers).filter((name) => !GENERAL_HEADER.test(name) && !listed.includes(name));
    expect({ label, unlisted }).toEqual({ label, unlisted: [] });

    const [type] = Object.keys(responses[key].content ?? {});
    if (type !== '*/*') expect(headers['content-type']?.split(';')[0]).toBe(type);
    if (type) {
      const pointer = ['paths', path, method, 'responses', String(key), 'content', type, 'schema'];
      const validate = ajv.getSchema(
        `api#/${pointer.map((part) => encodeURIComponent(part.replaceAll('/', '~1'))).join('/')}`,
      );
      expect({ label, errors: validate(body) ? [] : validate.errors }).toEqual({ label, errors: [] });
    }
    return body;
  }
  return { call, seen };
}
