import type { Frame } from '#formula';
import type { Exclusions } from '#protocol';
import { countLevels, type Column, type ColumnReading } from '#tables';

export interface ColumnReport {
  name: string;
  /** As the file spells it. */
  header: string;
  type: Column['type'] | 'event';
  /** In all eligible rows. The other figures are of the complete rows. */
  missing: number;
  isImputed?: boolean;
  range?: [number, number];
  counts?: { label: string; rows: number }[];
  notes: string[];
}

/** How one study's data were read. It holds values from rows, so it is for the machine that has them. */
export interface DataReport {
  source: string;
  notes: string[];
  n: number;
  rowsDropped: number;
  excluded?: Exclusions;
  /** Where gaps are filled, how many times. */
  copies?: number;
  columns: ColumnReport[];
}

function contentOf(column: Column, event?: string[]): Pick<ColumnReport, 'type' | 'range' | 'counts'> {
  if (column.type === 'factor') {
    const rows = countLevels(column);
    return { type: 'factor', counts: column.labels.map((label, level) => ({ label, rows: rows[level] })) };
  }
  const { type } = column;
  const values = column.values.filter((value) => !Number.isNaN(value));
  if (type !== 'logical' && !event) {
    return {
      type,
      range: [values.reduce((a, b) => Math.min(a, b), Infinity), values.reduce((a, b) => Math.max(a, b), -Infinity)],
    };
  }
  const ones = values.filter((value) => value === 1).length;
  const competing = values.filter((value) => value === 2).length;
  const counts = [
    { label: event ? 'no event' : 'FALSE', rows: values.length - ones - competing },
    { label: event ? event.join(' or ') : 'TRUE', rows: ones },
    ...(competing > 0 ? [{ label: 'a competing event', rows: competing }] : []),
  ];
  return { type: event ? 'event' : type, counts };
}

export function reportColumn({ column, ...reading }: ColumnReading): ColumnReport {
  return { ...reading, ...contentOf(column) };
}

export function reportData(frame: Frame): DataReport {
  const { source, notes, n, rowsDropped, excluded, copies, readings, coding } = frame;
  const columns = readings.map((reading) => {
    const event = coding.variables.find(({ name }) => name === reading.name)?.event;
    const isImputed = copies?.gaps.has(reading.name);
    return { ...reading, ...(isImputed && { isImputed }), ...contentOf(frame.column(reading.name), event) };
  });
  return { source, notes, n, rowsDropped, excluded, copies: copies?.count, columns };
}
