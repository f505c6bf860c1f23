import { LIMITS } from '#common';
import { decodeNarrow } from '../encoding.js';
import { DecimalReader } from './decimal-bytes.js';

const COMMA = 44;
const QUOTE = 34;
const SPACE = 32;
const LF = 10;
const CR = 13;

/** The most cells that a record among these bytes can have. Room for the limit would take longer than a small file does. */
export function mostCells(bytes: Buffer, delimiter: string): number {
  const code = delimiter.charCodeAt(0);
  let count = 1;
  for (let at = 0; at < bytes.length && count <= LIMITS.columns; at++) if (bytes[at] === code) count++;
  return count;
}

/**
 * Splits delimited bytes into records (RFC 4180, with any line ending). It marks where cells lie and makes no strings,
 * which is where a general parser spends its time.
 */
export class RecordScanner {
  bytes: Buffer = Buffer.alloc(0);
  /** Where the next record starts. */
  position = 0;
  /** The current record's cells, without their quotes. Those past the capacity are only counted. */
  readonly starts: Int32Array;
  readonly ends: Int32Array;
  width = 0;
  /** 1 for each cell that is to be read as a number on the way, which saves a second pass over its bytes. */
  readonly numeric: Uint8Array;
  readonly decimals: DecimalReader;
  /** The line on which the current record starts, from 1. */
  line = 0;
  /** Whether a quote in the current record was left open or had text after it. */
  malformed = false;

  constructor(
    private readonly delimiter: number,
    public nextLine = 1,
    capacity = LIMITS.columns + 1,
  ) {
    [this.starts, this.ends] = [new Int32Array(capacity), new Int32Array(capacity)];
    this.numeric = new Uint8Array(capacity);
    this.decimals = new DecimalReader(capacity);
  }

  /** Adds bytes after those not yet scanned. */
  feed(chunk: Buffer): void {
    const rest = this.bytes.subarray(this.position);
    this.bytes = rest.length === 0 ? chunk : Buffer.concat([rest, chunk]);
    this.position = 0;
  }

  /** Moves to the next record, if all of it is here. `last` says that no more bytes will come. */
  next(last: boolean): boolean {
    const { bytes, delimiter, starts, ends, numeric, decimals } = this;
    const size = bytes.length;
    let at = this.position;
    if (at >= size) return false;
    let width = 0;
    let lines = 1;
    let malformed = false;
    for (; ; at++) {
      let start = at;
      let end = -1;
      while (at < size && bytes[at] === SPACE && delimiter !== SPACE) at++;
      if (at < size && bytes[at] === QUOTE) {
        for (start = ++at; at < size; at++) {
          const byte = bytes[at];
          if (byte === QUOTE) {
            if (at + 1 === size || bytes[at + 1] !== QUOTE) break;
            at++;
          } else if (byte === CR || (byte === LF && bytes[at - 1] !== CR)) lines++;
        }
        end = at;
        if (at < size) at++;
        else malformed = true;
        while (at < size && bytes[at] === SPACE && delimiter !== SPACE) at++;
      }
      const afterQuote = at;
      let numeralEnd = -1;
      if (width < numeric.length && numeric[width] === 1 && start < size) {
        const isQuoted = end >= 0;
        numeralEnd = decimals.read(width, bytes, isQuoted ? start : at, size, isQuoted || delimiter !== COMMA);
        if (!isQuoted) at = numeralEnd;
      }
      for (; at < size; at++) {
        const byte = bytes[at];
        if (byte === delimiter || (byte <= CR && (byte === LF || byte === CR))) break;
      }
      if (end < 0) end = at;
      else if (at > afterQuote) malformed = true;
      if (width < starts.length) {
        starts[width] = start;
        ends[width] = end;
        if (numeralEnd !== end) decimals.values[width] = NaN;
      }
      width++;
      if (at === size || bytes[at] !== delimiter) break;
    }
    if (!last && (at === size || (at + 1 === size && bytes[at] === CR))) return false;
    this.position = at + 1 < size && bytes[at] === CR && bytes[at + 1] === LF ? at + 2 : at + 1;
    this.width = width;
    this.malformed = malformed;
    this.line = this.nextLine;
    this.nextLine += lines;
    return true;
  }

  isQuoted(cell: number): boolean {
    return this.bytes[this.starts[cell] - 1] === QUOTE;
  }

  text(cell: number): string {
    const text = decodeNarrow(this.bytes.subarray(this.starts[cell], this.ends[cell]));
    return (this.isQuoted(cell) ? text.replaceAll('""', '"') : text).trim();
  }

  /** Whether the cells from this one on hold only spaces and control characters, such as DOS's end-of-file mark. */
  isBlankFrom(first: number): boolean {
    const { bytes, starts, ends } = this;
    for (let cell = first; cell < this.width && cell < starts.length; cell++) {
      for (let at = starts[cell]; at < ends[cell]; at++) if (bytes[at] > SPACE) return false;
    }
    return true;
  }
}
