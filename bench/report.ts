/** Prints Markdown as it comes, and keeps the targets for a table at the end. */
export class Report {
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
