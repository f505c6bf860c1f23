import { InputError, InputErrors } from '#common';
import { mappedColumn, readMappedTable } from '#formula';
import type { DataSource, DictionaryEntry, Mapping } from '#protocol';
import { countLevels, labelOf, readTable, type Column, type ColumnReading, type TableOptions } from '#tables';

const MOST_LEVELS = 50;
const MOST_CODES = 10;

export interface Survey {
  readings: ColumnReading[];
  /** Why each of the other columns cannot be read. These may quote a cell. */
  faults: Map<string, InputError>;
  notes: string[];
}

type Options = TableOptions & { mapping?: Mapping };

export async function readHeader(data: DataSource, options?: TableOptions): Promise<string[]> {
  const { header } = await readTable(data, [], options);
  return header.filter((name) => name !== '');
}

/** Reads each column as its cells suggest. One that has a fault does not stop the others. */
export async function surveyColumns(data: DataSource, names: string[], options: Options = {}): Promise<Survey> {
  const faults = new Map<string, InputError>();
  for (;;) {
    const requests = [...new Set(names)].filter((name) => !faults.has(name)).map((name) => ({ name }));
    if (requests.length === 0) return { readings: [], faults, notes: [] };
    try {
      const { readings, notes } = await readMappedTable(data, requests, options.mapping ?? {}, options);
      return { readings, faults, notes };
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      for (const problem of error instanceof InputErrors ? error.problems : [error]) {
        if (!requests.some(({ name }) => name === problem.variable)) throw problem;
        faults.set(problem.variable as string, problem);
      }
    }
  }
}

function levelsOf(column: Column, minRows: number): string[] | undefined {
  if (column.type === 'factor') {
    const counts = countLevels(column);
    const common = column.labels.filter((label, level) => counts[level] >= minRows && !/\p{Cc}/u.test(label));
    return column.labels.length <= MOST_LEVELS ? common : undefined;
  }
  if (column.type !== 'number') return undefined;
  const counts = new Map<number, number>();
  for (const value of column.values) {
    if (!Number.isNaN(value)) counts.set(value, (counts.get(value) ?? 0) + 1);
    if (counts.size > MOST_CODES) return undefined;
  }
  const common = [...counts].filter(([, count]) => count >= minRows).map(([value]) => value);
  return common.length > 0 ? common.sort((a, b) => a - b).map(labelOf) : undefined;
}

/** What may be told of some columns: no count, no extreme, and no level that fewer than `minRows` rows hold. */
export function dictionaryOf(
  { readings }: Survey,
  names: string[],
  minRows: number,
  mapping: Mapping = {},
): DictionaryEntry[] {
  return [...new Set(names)].map((name) => {
    const column = readings.find((reading) => reading.name === name)?.column;
    const [{ unit }, levels] = [mappedColumn(mapping, name), column && levelsOf(column, minRows)];
    return { name, type: column?.type ?? 'unreadable', ...(unit && { unit }), ...(levels && { levels }) };
  });
}
