import { type Duration, formatMs, toMs } from '../duration.js';
import { OutlastError } from '../errors/outlast-error.js';
import { NAME } from '../ids.js';
import { isSchema } from '../schema/validate.js';
import { show } from '../../common/text.js';

/** Throws if the value is wrong. `where` names it, as in `"retry.attempts" of a step`. */
export type Rule = (value: unknown, where: Where) => void;

export interface Where {
  owner: string;
  path: string[];
}

function label({ owner, path }: Where): string {
  return path.length > 0 ? `The option "${path.join('.')}" of ${owner}` : `The first argument of ${owner}`;
}

export function badOption(message: string, fix: string): OutlastError {
  return new OutlastError('invalid_option', message, { fix, retry: false });
}

/** Reads the text of an environment variable that turns something on or off. */
export function flagIn(variable: string, text?: string): boolean | undefined {
  if (text === undefined) return undefined;
  if (/^(true|1)$/i.test(text)) return true;
  if (/^(false|0)$/i.test(text)) return false;
  throw badOption(`${variable} is ${show(text)}.`, 'Set it to true or false.');
}

export function rule(expected: string, holds: (value: unknown) => boolean): Rule {
  return (value, where) => {
    if (!holds(value)) throw badOption(`${label(where)} is ${show(value)}.`, `Give ${expected}.`);
  };
}

export const text = rule('text', (value) => typeof value === 'string');
export const flag = rule('true or false', (value) => typeof value === 'boolean');
export const callable = rule('a function', (value) => typeof value === 'function');
export const anything: Rule = () => {};
export const name = rule(
  'up to 100 letters, digits, dots, dashes and underscores, starting with a letter',
  (value) => typeof value === 'string' && NAME.test(value),
);
export const schema: Rule = (value, where) => {
  if (!isSchema(value)) throw badOption(`${label(where)} is ${show(value)}, not a schema.`, schemaFix(value));
};
const object = rule('an object', (value) => typeof value === 'object' && value !== null && !Array.isArray(value));

function schemaFix(value: unknown): string {
  if (typeof value === 'object' && value !== null) {
    if ('safeParse' in value && '_def' in value) return 'Upgrade zod to 3.24 or later.';
    if (Object.values(value).some(isSchema)) return 'Wrap the fields in an object schema, such as z.object({ … }).';
  }
  return 'Give a Standard Schema, such as z.object({ … }) from zod 3.24 or later, v.object({ … }) from Valibot or type({ … }) from ArkType.';
}

export function count(least: number): Rule {
  return rule(`a whole number, ${least} or more`, (value) => Number.isInteger(value) && (value as number) >= least);
}

export function oneOf(...choices: string[]): Rule {
  return rule(`one of ${choices.map(show).join(', ')}`, (value) => choices.includes(value as string));
}

export function duration(leastMs: number): Rule {
  return (value, where) =>
    rule(`at least ${formatMs(leastMs)}`, () => toMs(value as Duration, label(where)) >= leastMs)(value, where);
}

/** Accepts an object with these fields and no others, so that a mistyped option is never ignored. */
export function fields(rules: Record<string, Rule>, required: string[] = []): Rule {
  return (value, where) => {
    object(value, where);
    const given = value as Record<string, unknown>;
    for (const key of new Set([...required, ...Object.keys(given)])) {
      const inner = { ...where, path: [...where.path, key] };
      if (!Object.hasOwn(rules, key)) {
        throw badOption(`${label(inner)} does not exist.`, `Use one of: ${Object.keys(rules).join(', ')}.`);
      }
      if (given[key] !== undefined || required.includes(key)) rules[key]?.(given[key], inner);
    }
  };
}

export function recordOf(keyRule: Rule, valueRule: Rule): Rule {
  return (value, where) => {
    object(value, where);
    for (const [key, field] of Object.entries(value as object)) {
      const inner = { ...where, path: [...where.path, key] };
      keyRule(key, inner);
      valueRule(field, inner);
    }
  };
}

export function requireFunction<T>(fn: T | undefined, kind: string): asserts fn is T {
  if (typeof fn === 'function') return;
  throw badOption(`The last argument of ${kind}() is ${show(fn)}.`, `Write ${kind}({ … }, async (input) => { … }).`);
}
