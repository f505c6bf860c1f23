import fc from 'fast-check';
import Papa from 'papaparse';
import { describe, expect, it } from 'vitest';
import { parseNumeral } from '../numerals.js';
import { RecordScanner } from './records.js';

describe('the record scanner', () => {
  it('splits as Papa Parse does, wherever a chunk ends', () => {
    const cell = fc.string({ unit: fc.constantFrom(...'a1 ,;"\n\r\té'), maxLength: 5 });
    const rows = fc.array(fc.array(cell, { minLength: 2, maxLength: 4 }), { minLength: 1, maxLength: 5 });
    const dialect = fc.record({
      delimiter: fc.constantFrom(',', ';', '\t'),
      newline: fc.constantFrom('\n', '\r\n', '\r'),
      quotes: fc.boolean(),
    });
    const property = fc.property(rows, dialect, fc.integer({ min: 1, max: 9 }), (rows, dialect, step) => {
      const text = Papa.unparse(rows, dialect);
      const bytes = Buffer.from(text);
      const scanner = new RecordScanner(dialect.delimiter.charCodeAt(0));
      scanner.numeric.fill(1, 1);
      const found = [];
      for (let at = 0; at < bytes.length; at += step) {
        scanner.feed(bytes.subarray(at, at + step));
        while (scanner.next(at + step >= bytes.length)) {
          expect(scanner.malformed).toBe(false);
          found.push(Array.from({ length: scanner.width }, (_, index) => scanner.text(index)));
        }
      }
      expect(found).toEqual(Papa.parse(text, dialect).data.map((row) => row.map((value) => value.trim())));
      expect(scanner.nextLine).toBe(text.split(/\r\n|\r|\n/).length + 1);
    });
    fc.assert(property, { seed: 1, numRuns: 1500 });
  });
});

describe('numbers read from bytes', () => {
  /** How many of the texts took the fast path. Each of those must give what the plain function gives. */
  function compare(texts) {
    const scanner = new RecordScanner(';'.charCodeAt(0));
    scanner.numeric[1] = 1;
    scanner.feed(Buffer.from(texts.map((text, at) => (at % 5 ? `7;${text};7` : `7;"${text}"`)).join('\n')));
    const taken = [];
    const wrong = texts.filter((text) => {
      scanner.next(true);
      const { values, marks } = scanner.decimals;
      if (Number.isNaN(values[1])) return false;
      taken.push(text);
      const numeral = parseNumeral(text);
      return !Object.is(numeral?.value, values[1]) || numeral.marks !== marks[1];
    });
    expect(wrong).toEqual([]);
    return taken.length / texts.length;
  }

  it('are correctly rounded at any number of digits', () => {
    const texts = Array.from({ length: 200_000 }, (_, at) =>
      (Math.sin(at) * 10 ** ((at % 13) - 3)).toPrecision(1 + (at % 21)),
    );
    expect(compare(texts)).toBeGreaterThan(0.9);
  });

  it('are correctly rounded at and beside a tie', () => {
    const ties = fc.sample(fc.tuple(fc.bigInt({ min: 2n ** 52n, max: 2n ** 53n }), fc.nat(4)), {
      seed: 2,
      numRuns: 5000,
    });
    const texts = ties.flatMap(([significand, shift]) =>
      [-1n, 0n, 1n].map((step) => `${(2n * significand + 1n) * 5n ** BigInt(shift) + step}e-${shift}`),
    );
    expect(compare(texts)).toBeGreaterThan(0.5);
  });

  it('accept nothing that the plain function refuses', () => {
    const text = fc.string({ unit: fc.constantFrom(...'00112359.,-+eE x'), minLength: 1, maxLength: 8 });
    expect(compare(fc.sample(text, { seed: 3, numRuns: 30_000 }))).toBeGreaterThan(0.1);
  });
});
