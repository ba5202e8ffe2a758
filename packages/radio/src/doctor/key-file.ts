export interface KeyFile {
  settings: Setting[];
  /** The number of the first line that GLib rejects. It then takes nothing from the file. */
  badLine?: number;
}

export interface Setting {
  group: string;
  key: string;
  value: string;
  line: number;
}

/** Reads a file as GLib's key file parser does: case counts, and a value runs to the end of its line. */
export function parseKeyFile(text: string): KeyFile {
  const settings: Setting[] = [];
  let group: string | undefined;
  for (const [index, written] of text.split(/\r?\n/).entries()) {
    const content = written.replace(/^[ \t\r\f]+/, '');
    if (content === '' || content.startsWith('#')) continue;
    const [, heading] = /^\[([^[\]]+)\][ \t]*$/.exec(content) ?? [];
    const equals = content.indexOf('=');
    if (heading) group = heading;
    else if (group === undefined || equals < 1) return { settings: [], badLine: index + 1 };
    else {
      const [key, value] = [content.slice(0, equals).trimEnd(), content.slice(equals + 1).trimStart()];
      settings.push({ group, key, value, line: index + 1 });
    }
  }
  return { settings };
}
