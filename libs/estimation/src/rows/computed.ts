// The system takes longer to supply a long column than most formulas take to fill it. So a column that follows from others
// is worked out a stretch at a time, as it is read.
import { zeros } from './columns.js';

/** So many rows of a few dozen columns stay in the processor's cache. */
export const STRETCH = 8192;

/** It adds the entries from `start` on to `out`, which comes as zeros. Each call goes on where the last one ended. */
type Write = (start: number, out: Float64Array) => void;

/** Each reader opens it for itself. */
export type Column = Float64Array | { length: number; open(): Write };

export function stored(column: Column): Float64Array {
  if (column instanceof Float64Array) return column;
  const values = zeros(column.length);
  column.open()(0, values);
  return values;
}

export const computed = (length: number, open: () => Write): Column =>
  length > STRETCH ? { length, open } : stored({ length, open });

/** Goes through the rows of some columns, from the first. */
export class ColumnReader {
  private start = 0;
  private readonly readers: ((start: number, end: number) => Float64Array)[];

  constructor(columns: Column[]) {
    this.readers = columns.map((column) => {
      if (column instanceof Float64Array) return (start, end) => column.subarray(start, end);
      const write = column.open();
      const buffer = new Float64Array(STRETCH);
      return (start, end) => {
        const out = buffer.subarray(0, end - start).fill(0);
        write(start, out);
        return out;
      };
    });
  }

  /** Each further stretch of the rows up to `last`. It holds until the next is asked for. */
  *until(last: number): Generator<Float64Array[]> {
    while (this.start < last) {
      const { start } = this;
      const end = (this.start = Math.min(start + STRETCH, last));
      yield this.readers.map((read) => read(start, end));
    }
  }
}
