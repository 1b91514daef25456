/** Forms for a schema that has no JSON Schema. Nothing tells what type a field should have, so the sender says it. */
import { errorFrom, hasCode } from '../../contract/errors/outlast-error.js';
import { show } from '../../common/text.js';
import { parseJson } from './json.js';
import type { Part } from './multipart.js';

const FIX =
  "This operation's schema has no JSON Schema, so the fields of a form are not converted. Label a value that is not " +
  "text as JSON, as in curl -F 'pages=3;type=application/json', and end the name of a list with [].";

/** Text stays text unless its part is labelled as JSON. A name that is repeated, or ends with `[]`, makes a list. */
export function plainFormValue(parts: Part[], maxDepth: number): unknown {
  const fields = new Map<string, { values: unknown[]; isList: boolean }>();
  for (const [given, value, mediaType] of parts) {
    const name = given.replace(/\[\]$/, '');
    const isJson = typeof value === 'string' && mediaType === 'application/json';
    const field = fields.get(name) ?? { values: [], isList: name !== given };
    field.values.push(isJson ? parseJson(value, maxDepth, `The field ${show(given)}`) : value);
    fields.set(name, field);
  }
  return Object.fromEntries(
    [...fields].map(([name, { values, isList }]) => [name, isList || values.length > 1 ? values : values[0]]),
  );
}

/** Adds to a schema's refusal of such a form how to send values that are not text. */
export function explainPlainForm(error: unknown): unknown {
  return hasCode(error, 'invalid_input') && !error.fix ? errorFrom({ ...error.toJSON(), fix: FIX }) : error;
}
