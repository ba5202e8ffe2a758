import { toCsv, type Cell } from './csv.ts';

/** Safari reads the address some time after the click. */
const KEEP_URL_MS = 60_000;

/** Saves a table as a file such as `gattway-audit-2030-01-31.csv`. */
export function downloadCsv(subject: string, headings: string[], rows: Cell[][]): void {
  const link = document.createElement('a');
  link.href = URL.createObjectURL(new Blob([toCsv(headings, rows)], { type: 'text/csv;charset=utf-8' }));
  link.download = `gattway-${subject}-${new Date().toISOString().slice(0, 10)}.csv`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), KEEP_URL_MS);
}
