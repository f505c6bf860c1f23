import type { Frame } from '#formula';
import { countLevels, type Column, type ColumnReading } from '#tables';

export interface ColumnReport {
  name: string;
  /** As the file spells it. */
  header: string;
  type: Column['type'] | 'event';
  /** In all rows. The other figures are of the complete rows. */
  missing: number;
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
  const ones = values.reduce((sum, value) => sum + value, 0);
  const counts = [
    { label: event ? 'no event' : 'FALSE', rows: values.length - ones },
    { label: event ? event.join(' or ') : 'TRUE', rows: ones },
  ];
  return { type: event ? 'event' : type, counts };
}

export function reportColumn({ column, ...reading }: ColumnReading): ColumnReport {
  return { ...reading, ...contentOf(column) };
}

export function reportData(frame: Frame): DataReport {
  const { source, notes, n, rowsDropped, readings, coding } = frame;
  const columns = readings.map((reading) => {
    const event = coding.variables.find(({ name }) => name === reading.name)?.event;
    return { ...reading, ...contentOf(frame.column(reading.name), event) };
  });
  return { source, notes, n, rowsDropped, columns };
}
