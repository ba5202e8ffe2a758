import type { DeviceDefinition, ServiceDefinition } from '@gattway/simulator';

const WIDTH = 80;
const INDENT = '  ';
/** The keys whose numbers are read in hex. */
const HEX_KEYS = ['value', 'data', 'company'];

/**
 * An ES module whose default export is the declaration. What a device said appears in it only as numbers and as
 * string literals.
 */
export function moduleOf(device: DeviceDefinition): string {
  const names = new Map<unknown, string>();
  const constants: string[] = [];
  // An included service stands in several places, so it gets a name.
  const nameIncludes = ({ includes = [] }: ServiceDefinition): void => {
    for (const service of includes) {
      if (names.has(service)) continue;
      nameIncludes(service);
      const name = `included${names.size + 1}`;
      constants.push(`const ${name} = ${literal(service, names)};\n\n`);
      names.set(service, name);
    }
  };
  device.services?.forEach(nameIncludes);
  const type = "/** @type {import('gattway/simulator').DeviceDefinition} */";
  return `${constants.join('')}${type}\nexport default ${literal(device, names)};`;
}

function literal(value: unknown, names: Map<unknown, string>, isHex = false): string {
  if (typeof value === 'number' && isHex) return `0x${value.toString(16).padStart(2, '0')}`;
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  const name = names.get(value);
  if (name) return name;
  if (Array.isArray(value)) {
    const items = value.map((item) => literal(item, names, isHex));
    return isHex || fitsOneLine(items) ? `[${items.join(', ')}]` : `[\n${lines(items)}]`;
  }
  const members = Object.entries(value)
    .filter(([, member]) => member !== undefined)
    .map(([key, member]) => `${key}: ${literal(member, names, HEX_KEYS.includes(key))}`);
  return fitsOneLine(members) ? `{ ${members.join(', ')} }` : `{\n${lines(members)}}`;
}

function fitsOneLine(parts: string[]): boolean {
  const line = parts.join(', ');
  return line.length <= WIDTH && !line.includes('\n');
}

function lines(parts: string[]): string {
  return parts.map((part) => `${INDENT}${part.replaceAll('\n', `\n${INDENT}`)},\n`).join('');
}
