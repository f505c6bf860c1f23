import { InputError, LIMITS } from '#common';
import type { Cells } from '../cells.js';
import { isOtherCodePage, OTHER_CODE_PAGE } from '../encoding.js';
import type { Marks } from '../numerals.js';
import type { RecordScanner } from './records.js';

const ZERO = 48;

/** Takes one column's cell from each record. A text that it has seen before is known by its bytes. */
export class ColumnSink {
  private readonly seen = new Map<number, { bytes: Uint8Array; code: number }>();

  constructor(
    readonly cells: Cells,
    private readonly scanner: RecordScanner,
    private readonly position: number,
  ) {
    scanner.numeric[position] = cells.keepsSpelling ? 0 : 1;
  }

  take(): void {
    const { scanner, position } = this;
    const value = scanner.decimals.values[position];
    const marks = scanner.decimals.marks[position] as Marks;
    if (!Number.isNaN(value) && (!this.cells.mayHoldNames || this.isPlain())) this.cells.addNumber(value, marks);
    else if (scanner.starts[position] === scanner.ends[position]) this.cells.addNumber(NaN);
    else this.takeText(scanner.starts[position], scanner.ends[position]);
  }

  /** Whether the cell is a whole number's own digits and nothing else. */
  private isPlain(): boolean {
    const { bytes, starts, ends } = this.scanner;
    const start = starts[this.position];
    const end = ends[this.position];
    for (let at = start; at < end; at++) if (bytes[at] < ZERO || bytes[at] > ZERO + 9) return false;
    return bytes[start] !== ZERO && end - start <= 15;
  }

  private takeText(start: number, end: number): void {
    const { scanner } = this;
    const { bytes } = scanner;
    let hash = 0;
    for (let at = start; at < end; at++) hash = (Math.imul(hash, 31) + bytes[at]) & 0x3fffffff;
    const known = this.seen.get(hash);
    if (known?.bytes.length === end - start) {
      let at = start;
      while (at < end && bytes[at] === known.bytes[at - start]) at++;
      if (at === end) return this.cells.addCode(known.code);
    }
    if (isOtherCodePage(bytes.subarray(start, end))) {
      const { name } = this.cells.request;
      const message = `line ${scanner.line}: column "${name}" ${OTHER_CODE_PAGE}, or name its encoding, as in \`read: { encoding: windows-1251 }\`.`;
      throw new InputError('unknown-encoding', message, { variable: name });
    }
    const code = this.cells.addText(scanner.text(this.position));
    if (code > 0 && !known && this.seen.size < LIMITS.distinctTexts)
      this.seen.set(hash, { bytes: new Uint8Array(bytes.subarray(start, end)), code });
  }
}
