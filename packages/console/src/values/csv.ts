/** A number is written as one. Whatever else is in a cell stays text. */
export type Cell = string | number | undefined;

/** Without it, Excel reads the file in the system's legacy encoding. */
const BYTE_ORDER_MARK = '\uFEFF';

/**
 * A spreadsheet that splits at semicolons or tabs ignores our quotes, so a cell may also start after those.
 * It may also drop characters that cannot be seen, and then find a formula behind them.
 */
const FORMULA_START = /(^|[;\t\r\n])(?=(?:[ "]|[^\P{C}\t\r\n])*[=+\-@＝＋－＠])|^(?=\s)/gu;

/** What a spreadsheet would round, strip of its zeros, or take for a date, a time or a truth value. */
const CONVERTED = /^(?:[$€£(]?[\d.,][\d .,/-]*(?:e[+-]?\d+|[%)]|(?::[\d.]+){1,2})?|true|false)$/i;

function field(cell: Cell): string {
  if (typeof cell !== 'string') return String(cell ?? '');
  const text = CONVERTED.test(cell) ? `'${cell}` : cell.replace(FORMULA_START, "$1'");
  return `"${text.replaceAll('"', '""')}"`;
}

/** RFC 4180. An apostrophe goes before any text that a spreadsheet would run or convert. */
export function toCsv(headings: string[], rows: Cell[][]): string {
  return BYTE_ORDER_MARK + [headings, ...rows].map((row) => `${row.map(field).join(',')}\r\n`).join('');
}
