/** A misspelt option would otherwise be ignored, and the test would fail far from the cause. */
export function checkOptions(caller: string, options: object, known: string[]): void {
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw new TypeError(`${caller} takes an object of options: ${known.join(', ')}.`);
  }
  const unknown = Object.keys(options).find((key) => !known.includes(key));
  if (unknown) throw new TypeError(`${caller} has no option "${unknown}". It has ${known.join(', ')}.`);
}
