import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { toCsv } from '../src/values/csv.ts';

const written = (cell: string | number | undefined) =>
  toCsv(['A'], [[cell]]).slice('\uFEFF"A"\r\n'.length, -2);

describe('CSV', () => {
  it('has a byte-order mark, quotes text, and leaves numbers and gaps bare', () => {
    expect(
      toCsv(
        ['Name', 'Signal'],
        [
          ['Zoë "Z", ward 3', -60],
          ['two\nlines', undefined],
        ],
      ),
    ).toBe('\uFEFF"Name","Signal"\r\n"Zoë ""Z"", ward 3",-60\r\n"two\nlines",\r\n');
  });

  it.each([
    ...['=1+1', '+1', '-1', '@SUM(A1)', '＝1', ' =1', '\tx', '\r\nx', '\u00a0=1', '\0=1', '\u200b@A1'],
    ...['12345678901234567890', '007', '1e10', '3-4', '1/2', '12:30', '50%', '(5)', 'TRUE'],
  ])('marks %j as text', (text) => {
    expect(written(text)).toBe(`"'${text}"`);
  });

  it.each([
    '',
    'Polar H10',
    '00:11:22:33:44:55',
    '2030-01-31T10:00:00.000Z',
    'https://a.example/?b=c',
    'a-b',
  ])('leaves %j as it is', (text) => {
    expect(written(text)).toBe(`"${text}"`);
  });

  it('starts no formula wherever the file is split, and loses nothing', () => {
    const texts = fc.string({ unit: fc.constantFrom(...'=+-@;\t\r\n" a1é') });
    fc.assert(
      fc.property(texts, (text) => {
        const cell = written(text);
        for (const piece of cell.split(/[;\t\r\n]/)) expect(piece).not.toMatch(/^[ "]*[=+@-]/);
        expect(cell.slice(1, -1).replaceAll('""', '"').replaceAll("'", '')).toBe(text);
      }),
      { seed: 1, numRuns: 500 },
    );
  });
});
