import type { Cells } from '../cells.js';
import { addDecimal } from './decimal-bytes.js';
import type { RecordScanner } from './records.js';

/** Takes one column's cell from each record. A text that it has seen before is known by its bytes. */
export class ColumnSink {
  private readonly seen = new Map<number, { bytes: Uint8Array; code: number }>();

  constructor(
    readonly cells: Cells,
    private readonly position: number,
  ) {}

  take(scanner: RecordScanner): void {
    const { bytes } = scanner;
    const start = scanner.starts[this.position];
    const end = scanner.ends[this.position];
    if (start === end) this.cells.addNumber(NaN);
    else if (this.cells.keepsSpelling || !addDecimal(this.cells, bytes, start, end)) this.takeText(scanner, start, end);
  }

  private takeText(scanner: RecordScanner, start: number, end: number): void {
    const { bytes } = scanner;
    let hash = 0;
    for (let at = start; at < end; at++) hash = (Math.imul(hash, 31) + bytes[at]) & 0x3fffffff;
    const known = this.seen.get(hash);
    if (known?.bytes.length === end - start) {
      let at = start;
      while (at < end && bytes[at] === known.bytes[at - start]) at++;
      if (at === end) return this.cells.addCode(known.code);
    }
    const code = this.cells.addText(scanner.text(this.position));
    if (code > 0 && !known) this.seen.set(hash, { bytes: new Uint8Array(bytes.subarray(start, end)), code });
  }
}
