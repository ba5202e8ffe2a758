/** Control characters, and those that reorder or break a line. */
const UNSAFE = /[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu;

function escape(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
}

/** Text from devices and users must not be able to drive the terminal. */
export function printable(text: string): string {
  return text.replace(UNSAFE, escape);
}

/** A result, for stdout. */
export function print(line: string): void {
  process.stdout.write(`${printable(line)}\n`);
}

/** The ready line. */
export function announce(server: { url: string }): void {
  print(`Listening on ${server.url}`);
}

/** The text has a line to itself, so that it is easy to copy. */
export function printSection(title: string, text: string): void {
  for (const line of ['', `${title}:`, text]) print(line);
}

/** A remark for people, which scripts do not capture. */
export function remark(line: string): void {
  process.stderr.write(`${printable(line)}\n`);
}

export function printJson(value: unknown): void {
  process.stdout.write(`${JSON.stringify(value, null, 2).split('\n').map(printable).join('\n')}\n`);
}

export type Columns<Row> = Record<string, (row: Row) => string | number | undefined>;

export function printList<Row>(rows: Row[], json: boolean | undefined, columns: Columns<Row>): void {
  if (json) return printJson(rows);
  const cells = Object.values(columns);
  const lines = [
    Object.keys(columns),
    ...rows.map((row) => cells.map((cell) => printable(String(cell(row) ?? '') || '-'))),
  ];
  const widths = cells.map((_, i) => lines.reduce((width, line) => Math.max(width, line[i]?.length ?? 0), 0));
  for (const line of lines)
    print(
      line
        .map((text, i) => text.padEnd(widths[i] ?? 0))
        .join('  ')
        .trimEnd(),
    );
}

/** A timestamp without its milliseconds. */
export function shortTime(timestamp: string | undefined): string | undefined {
  return timestamp?.replace(/\.\d+Z$/, 'Z');
}
