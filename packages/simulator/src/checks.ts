export function checkInteger(name: string, value: number, min: number, max: number): number {
  if (Number.isInteger(value) && value >= min && value <= max) return value;
  throw new RangeError(`${name} must be an integer from ${min} to ${max}, not ${value}`);
}

export function checkChoice<T extends string>(name: string, value: T, choices: readonly string[]): T {
  if (choices.includes(value)) return value;
  throw new TypeError(`${name} must be one of ${choices.join(', ')}, not "${value}"`);
}

/** Catches misspelt keys, which would otherwise be ignored in silence. */
export function checkKeys(what: string, object: object, known: readonly string[]): void {
  if (typeof object !== 'object' || object === null) throw new TypeError(`${what} must be an object`);
  const unknown = Object.keys(object).find((key) => !known.includes(key));
  if (unknown) throw new TypeError(`${what} has no option "${unknown}"; it has ${known.join(', ')}`);
}

/** Says where in a declaration an error lies. */
export function within<T>(place: string, build: () => T): T {
  try {
    return build();
  } catch (error) {
    if (error instanceof Error) error.message = `${place}: ${error.message}`;
    throw error;
  }
}
