/**
 * Returns 128 bits that stand for a JSON value, whatever the order of its keys. It is plain arithmetic, because the
 * sandbox has no `crypto`, so it tells apart the arguments of one run and must protect nothing. Histories hold its
 * results, so it must never change.
 */
export function digestOfJson(json: unknown): string {
  // Reading a global is slow in the sandbox, and `mix` runs for each character.
  const { imul } = Math;
  let [a, b, c, d] = [0x243f6a88, 0x13198a2e, 0x299f31d0, 0x082efa98];

  function mix(word: number): void {
    a = imul(a ^ word, 0x9e3779b1);
    b = imul(b ^ a ^ (a >>> 15), 0x85ebca77);
    c = imul(c ^ b ^ (b >>> 13), 0xc2b2ae3d);
    d = imul(d ^ c ^ (c >>> 16), 0x27d4eb2f);
    a ^= d >>> 11;
  }

  function addText(tag: number, text: string): void {
    mix(tag);
    mix(text.length);
    for (let index = 0; index < text.length; index++) mix(text.charCodeAt(index));
  }

  function add(value: unknown): void {
    if (typeof value === 'string') return addText(1, value);
    if (typeof value !== 'object' || value === null) return addText(2, String(value));
    if (Array.isArray(value)) {
      addText(3, String(value.length));
      for (const item of value) add(item);
      return;
    }
    const keys = Object.keys(value).sort();
    addText(4, String(keys.length));
    for (const key of keys) {
      addText(1, key);
      add((value as Record<string, unknown>)[key]);
    }
  }

  add(json);
  for (let round = 0; round < 4; round++) mix(round);
  return [a, b, c, d].map((word) => (word >>> 0).toString(16).padStart(8, '0')).join('');
}
