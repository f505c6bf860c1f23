export type Rows = Record<string, Float64Array>;
export type Row = Record<string, number>;

export const columnsOf = (rows: Row[]): Rows =>
  Object.fromEntries(Object.keys(rows[0]).map((name) => [name, Float64Array.from(rows, (row) => row[name])]));

export const repeated = <T>(count: number, draw: (index: number) => T): T[] =>
  Array.from({ length: count }, (_, index) => draw(index));
