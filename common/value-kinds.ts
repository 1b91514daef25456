/** The name of a value's built-in class. Unlike `instanceof`, it also works across realms, such as the sandbox's. */
export function kindOf(value: unknown): string {
  return Object.prototype.toString.call(value).slice(8, -1);
}

export function isError(value: unknown): value is Error {
  return value instanceof Error || ['Error', 'DOMException'].includes(kindOf(value));
}

/** Whether an object was made by a literal, and not by a class. */
export function isPlain(value: object): boolean {
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

const ERROR_CLASSES = [EvalError, RangeError, ReferenceError, SyntaxError, TypeError, URIError];

/** The built-in class of this name, or else `Error`. */
export function errorClassNamed(name: unknown): ErrorConstructor {
  return ERROR_CLASSES.find((each) => each.name === name) ?? Error;
}
