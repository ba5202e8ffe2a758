// systemd's EnvironmentFile. Node's own parser differs from it in comments and backslashes.

export type Settings = Record<string, string | undefined>;

const ASSIGNMENT =
  /^[ \t\uFEFF]*(\w+)[ \t]*=[ \t]*(?:'([^']*)'|"((?:[^"\\]|\\[^])*)")?[ \t]*((?:[^\\\r\n]|\\[^])*)\r?\n?/gm;

export function parseSettings(text: string): Settings {
  const settings: Settings = {};
  for (const [, name = '', single = '', double = '', bare = ''] of text.matchAll(ASSIGNMENT)) {
    const unescape = (_: string, character: string): string => (character === '\n' ? '' : character);
    const value =
      single + double.replace(/\\(["\\`$\n])/g, unescape) + bare.trimEnd().replace(/\\([^])/g, unescape);
    // An empty variable counts as unset.
    if (value === '') delete settings[name];
    else settings[name] = value;
  }
  return settings;
}

export function isOn(value = ''): boolean {
  return /^(1|true|yes|on)$/i.test(value);
}

/** Sets each variable, or removes it if its value is undefined. Comments and other variables stay. */
export function changeSettings(text: string, changes: Settings): string {
  const kept = text
    .replace(/^\uFEFF/, '')
    .replace(ASSIGNMENT, (line, name: string) => (Object.hasOwn(changes, name) ? '' : line));
  const added = Object.entries(changes).map(([name, value]) =>
    value === undefined ? '' : `${name}=${quote(name, value)}\n`,
  );
  return `${kept}${/(^|\n)$/.test(kept) ? '' : '\n'}${added.join('')}`;
}

function quote(name: string, value: string): string {
  if (/[\p{Cc}\u2028\u2029]/u.test(value)) throw new Error(`${name} cannot hold a control character.`);
  return /^[\w@%+=:,./-]*$/.test(value) ? value : `"${value.replace(/["\\`$]/g, '\\$&')}"`;
}
