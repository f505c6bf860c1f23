export type Rows = Record<string, Float64Array>;
export type Row = Record<string, number>;

export const columnsOf = (rows: Row[]): Rows =>
  Object.fromEntries(Object.keys(rows[0]).map((name) => [name, new Float64Array(rows.map((row) => row[name]))]));

export const repeated = <T>(count: number, draw: (index: number) => T): T[] =>
  new Array(count).fill(0).map((_, index) => draw(index));
