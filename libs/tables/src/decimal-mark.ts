import { InputError } from '#common';
import type { Cells, RawTable } from './cells.js';
import { Marks } from './numerals.js';

type Mark = '.' | ',';

const STYLES = {
  '.': { sure: Marks.point, unsure: Marks.pointOrThousands, grouped: Marks.groupedByCommas, other: ',' },
  ',': { sure: Marks.comma, unsure: Marks.commaOrThousands, grouped: Marks.groupedByPoints, other: '.' },
} as const;

const has = (cells: Cells, marks: Marks): boolean => (cells.marksSeen & (1 << marks)) !== 0;
const proves = (cells: Cells, mark: Mark): boolean => has(cells, STYLES[mark].sure) || has(cells, STYLES[mark].grouped);

/** The decimal mark that the column shows, or else the rest of the file. */
function evidentMark(cells: Cells, table: RawTable): Mark | undefined {
  if (proves(cells, '.')) return '.';
  if (proves(cells, ',')) return ',';
  const [points, commas] = (['.', ','] as const).map((mark) => table.columns.some((other) => proves(other, mark)));
  if (commas) return points || table.delimiter === ',' ? undefined : ',';
  // Semicolons come from the countries that write a thousand as 1.000.
  return points || table.delimiter !== ';' ? '.' : undefined;
}

/** Settles, in place, whether each `1,234` or `1.234` is near one or past a thousand. Returns notes on what it did. */
export function settleDecimalMark(cells: Cells, table: RawTable, setting?: Mark): string[] {
  const { marks, numbers, request } = cells;
  if (!marks) return [];
  const mark = setting ?? evidentMark(cells, table);
  const refuse = (code: string, style: Marks, fault: (value: number) => string): never => {
    const row = marks.indexOf(style);
    const message = `${table.describeRow(row)}: column "${request.name}" ${fault(numbers[row])}`;
    throw new InputError(code, message, { variable: request.name });
  };
  const refuseUnsure = (written: Mark): never =>
    refuse('ambiguous-number', STYLES[written].unsure, (value) => {
      const text = value.toFixed(3);
      return (
        `holds ${text.replace('.', written)}, which could be ${text.replace('.', '')} or ${text}. ` +
        'Name the decimal mark with `read: { decimal: "." }` or `read: { decimal: "," }`.'
      );
    });
  if (!mark) return refuseUnsure(has(cells, Marks.commaOrThousands) ? ',' : '.');

  const { other, grouped } = STYLES[mark];
  for (const style of [STYLES[other].sure, STYLES[other].grouped].filter((style) => has(cells, style))) {
    const against = setting ? `\`read.decimal\` is "${mark}"` : `other rows have "${mark}"`;
    refuse('mixed-decimal-marks', style, () => `has "${other}" as its decimal mark, but ${against}. Use one mark.`);
  }
  const notes = mark === ',' ? ['decimal commas'] : [];
  if (!has(cells, STYLES[other].unsure)) return notes;
  if (!setting && !has(cells, grouped)) refuseUnsure(other);
  for (let row = 0; row < cells.length; row++) {
    if (marks[row] === STYLES[other].unsure) numbers[row] = Math.round(numbers[row] * 1000);
  }
  return [...notes, `"${other}" separates thousands`];
}
