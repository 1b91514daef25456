/** Remembers what `make` returns for each text. It forgets everything when the texts add up to more than `maxLength`. */
export function memoizeText<Value>(maxLength: number, make: (text: string) => Value): (text: string) => Value {
  const known = new Map<string, Value>();
  let length = 0;
  return (text) => {
    if (known.has(text)) return known.get(text) as Value;
    if ((length += text.length) > maxLength) {
      known.clear();
      length = text.length;
    }
    const value = make(text);
    known.set(text, value);
    return value;
  };
}
