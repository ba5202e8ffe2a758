export const CONTENDERS = ['noble alone', 'Plain tunnel', 'Gattway'];

/** Prints Markdown as it comes, and keeps the headlines and the targets for tables at the end. */
export class Report {
  #headlines = [];
  #targets = [];

  heading(text) {
    console.log(`### ${text}\n`);
  }

  note(text) {
    console.log(`${text}\n`);
  }

  table(header, rows) {
    const widths = header.map((title, column) =>
      Math.max(title.length, ...rows.map((row) => row[column].length)),
    );
    const line = (cells) => `| ${cells.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |`;
    this.note([header, widths.map((width) => '-'.repeat(width)), ...rows].map(line).join('\n'));
  }

  target(text, measured, isMet) {
    this.#targets.push([text, measured, isMet ? 'met' : '**missed**']);
  }

  /** A row of the README's table. */
  headline(work, { limit, tunnel, gattway }, unit) {
    this.#headlines.push([work, ...[limit, tunnel, gattway].map((each) => `${figure(each)} ${unit}`)]);
  }

  printHeadlines() {
    if (this.#headlines.length === 0) return;
    this.heading('For the README');
    this.table(
      ['On a modelled Pi 4, 50 ms away', 'noble alone, no network', ...CONTENDERS.slice(1)],
      this.#headlines,
    );
  }

  printTargets() {
    this.heading('Targets');
    this.table(['Target', 'Measured', 'Verdict'], this.#targets);
  }
}

/** To three significant digits. */
export function figure(number) {
  return number.toLocaleString('en', { maximumSignificantDigits: 3 });
}

export const times = (ratio) => `${figure(ratio)}×`;
export const percent = (ratio) => `${figure(100 * ratio)} %`;
