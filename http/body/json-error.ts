/** The first thing that keeps a text from being taken as JSON. `at` counts characters from 0. */
export type JsonError =
  | { kind: 'syntax'; at: number; expected: string }
  | { kind: 'depth'; at: number }
  | { kind: 'number'; at: number; literal: string };

const SPACE = /[ \t\r\n]*/y;
const WORD = /true|false|null/y;
const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
/** A stretch of a string. Its repetition is bounded, since each one takes room on the regex engine's stack. */
// eslint-disable-next-line no-control-regex
const CHARACTERS = /(?:[^"\\\x00-\x1f]+|\\["\\/bfnrt]|\\u[0-9a-fA-F]{4}){1,1000}/y;

/**
 * Whether parsing would change a number. Such an integer is rejected rather than rounded, since it may be an id. A
 * fraction is an approximation anyway.
 */
export function losesDigits(literal: string): boolean {
  const value = Number(literal);
  if (Math.abs(value) <= Number.MAX_SAFE_INTEGER) return false;
  if (!Number.isFinite(value)) return true;
  const integer = /^([+-]?\d+)(\.0*)?$/.exec(literal)?.[1];
  // The second form is how JavaScript itself writes a large double.
  return integer !== undefined && BigInt(integer) !== BigInt(value) && integer !== String(value);
}

/** Finds what `JSON.parse` does not report: how deep a text goes, a number that it would round, and where it breaks. */
export function findJsonError(text: string, maxDepth: number): JsonError | undefined {
  let at = 0;
  const expected = (what: string): JsonError => ({ kind: 'syntax', at, expected: what });

  function take(pattern: RegExp): boolean {
    pattern.lastIndex = at;
    const found = pattern.test(text);
    if (found) at = pattern.lastIndex;
    return found;
  }

  function takeMark(mark: string): boolean {
    if (text.charCodeAt(at) <= 0x20) take(SPACE);
    if (text[at] !== mark) return false;
    at++;
    return true;
  }

  function restOfString(): JsonError | undefined {
    while (text[at] !== '"' && take(CHARACTERS));
    if (text[at] !== '"') return expected(text[at] === '\\' ? 'an escape such as \\\\ or \\n' : 'a closing quote');
    at++;
    return undefined;
  }

  function property(depth: number): JsonError | undefined {
    if (!takeMark('"')) return expected('a name in double quotes');
    return restOfString() ?? (takeMark(':') ? value(depth) : expected('a colon'));
  }

  function restOfList(item: typeof value, close: string, depth: number): JsonError | undefined {
    if (depth > maxDepth) return { kind: 'depth', at: at - 1 };
    if (takeMark(close)) return undefined;
    do {
      const error = item(depth);
      if (error) return error;
    } while (takeMark(','));
    return takeMark(close) ? undefined : expected(`a comma or ${close}`);
  }

  function value(depth: number): JsonError | undefined {
    if (takeMark('"')) return restOfString();
    if (takeMark('{')) return restOfList(property, '}', depth + 1);
    if (takeMark('[')) return restOfList(value, ']', depth + 1);
    const start = at;
    if (!take(NUMBER)) return take(WORD) ? undefined : expected('a value');
    const literal = text.slice(start, at);
    return losesDigits(literal) ? { kind: 'number', at: start, literal } : undefined;
  }

  return value(0) ?? (take(SPACE) && at < text.length ? expected('nothing more') : undefined);
}
