import { InputError } from '#common';
import type { Cells } from './cells.js';
import { labelOf, quoted, truthAmong } from './labels.js';
import { declaredMissing, looksMissing } from './missing.js';
import { parseNumeral } from './numerals.js';
import type { NumericColumn, Origin } from './table.js';

/** The numeric cells, with declared missing codes as NaN. A caller's own array is copied, never changed. */
export function numbersOf(cells: Cells): Float64Array {
  const numbers = cells.length === cells.numbers.length ? cells.numbers : cells.numbers.subarray(0, cells.length);
  const codes = (cells.request.missing ?? []).flatMap((code) => parseNumeral(code)?.value ?? []);
  return codes.some((code) => numbers.includes(code))
    ? numbers.map((value) => (codes.includes(value) ? NaN : value))
    : numbers;
}

const isBeyondBinary = (value: number): boolean => value !== 0 && value !== 1 && !Number.isNaN(value);

export function numericColumn(cells: Cells, type: NumericColumn['type'], origin: Origin): NumericColumn {
  const { request, texts, textCodes } = cells;
  const values = numbersOf(cells);
  const refusal = (code: string, row: number, text: string, fault: string): InputError =>
    new InputError(code, `${origin.describeRow(row)}: column "${request.name}" holds ${quoted(text)}, ${fault}`, {
      variable: request.name,
    });
  const remedy = `Correct the cell or, if it stands for no value, list it under \`variables.${request.name}.missing\``;

  if (type === 'logical' && values.some(isBeyondBinary)) {
    const row = values.findIndex(isBeyondBinary);
    throw refusal('wrong-type', row, labelOf(values[row]), `but the internal study has true or false. ${remedy}.`);
  }
  if (!textCodes) return { type, values };

  const isDeclared = declaredMissing(request.missing);
  const binary = !values.some(isBeyondBinary);
  const truthOf = truthAmong(type === 'logical' ? [...texts, 'T', 'F'] : texts);
  const meanings = texts.map((text) => {
    if (isDeclared(text) || looksMissing(text)) return NaN;
    return binary ? truthOf(text) : undefined;
  });
  for (let row = 0; row < values.length; row++) {
    if (textCodes[row] === 0) continue;
    const meaning = meanings[textCodes[row] - 1];
    if (meaning === undefined) {
      const others = textCodes.filter((code) => code > 0 && meanings[code - 1] === undefined).length - 1;
      if (/^(?:[<>≤≥]|(?:below |under )?(?:l?lo[dq]|blq|bql|bdl|nd)$)/i.test(texts[textCodes[row] - 1])) {
        const fault =
          'which is beyond a limit of measurement. It is not missing, and dropping such rows would bias the result. Put a number in its place, such as half a lower limit, or make categories of the column.';
        throw refusal('not-a-number', row, texts[textCodes[row] - 1], fault);
      }
      const fault =
        `which is not ${type === 'number' ? 'a number' : 'true or false'}` +
        (others > 0 ? ` (nor ${others === 1 ? 'is 1 later cell' : `are ${others} later cells`})` : '') +
        `. ${remedy}; if the column holds categories, declare its \`levels\`.`;
      throw refusal('not-a-number', row, texts[textCodes[row] - 1], fault);
    }
    values[row] = meaning;
  }
  return { type, values };
}
