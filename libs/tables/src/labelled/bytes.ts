/** Reads a file's fields in order. Reading past its end throws, which is reported as damage. */
export class Bytes {
  at = 0;
  littleEndian = true;
  private readonly view: DataView;

  constructor(readonly buffer: Buffer) {
    this.view = new DataView(buffer.buffer, buffer.byteOffset, buffer.length);
  }

  get left(): number {
    return this.buffer.length - this.at;
  }

  from(at: number): this {
    this.at = at;
    return this;
  }

  /** Returns where the skipped bytes began. */
  skip(length: number): number {
    if (!(this.at >= 0 && length >= 0 && length <= this.left)) throw new Error('it ends too soon');
    this.at += length;
    return this.at - length;
  }

  take(length: number): Buffer {
    return this.buffer.subarray(this.skip(length), this.at);
  }

  /** A field that ends at its first zero byte. */
  padded(length: number): Buffer {
    const field = this.take(length);
    const end = field.indexOf(0);
    return end < 0 ? field : field.subarray(0, end);
  }

  ascii(length: number): string {
    return this.padded(length).toString('latin1');
  }

  expect(text: string): this {
    if (!this.accept(text)) throw new Error(`${text} is not where it should be`);
    return this;
  }

  /** Passes over `text` if it comes next. */
  accept(text: string): boolean {
    const isNext = this.buffer.toString('latin1', this.at, this.at + text.length) === text;
    if (isNext) this.at += text.length;
    return isNext;
  }

  skipPast(text: string): this {
    const at = this.buffer.indexOf(text, this.at, 'latin1');
    if (at < 0) throw new Error(`${text} is not where it should be`);
    return this.from(at + text.length);
  }

  unsigned(length: number): number {
    const start = this.skip(length);
    if (length === 8) return Number(this.view.getBigUint64(start, this.littleEndian));
    return this.littleEndian ? this.buffer.readUIntLE(start, length) : this.buffer.readUIntBE(start, length);
  }

  signed(length = 4): number {
    const start = this.skip(length);
    return this.littleEndian ? this.buffer.readIntLE(start, length) : this.buffer.readIntBE(start, length);
  }

  float(): number {
    return this.view.getFloat32(this.skip(4), this.littleEndian);
  }

  double(): number {
    return this.view.getFloat64(this.skip(8), this.littleEndian);
  }

  /** Something `count` times, each of which takes at least a byte. */
  list<T>(count: number, item: (index: number) => T): T[] {
    if (!(count >= 0 && count <= this.left)) throw new Error('a count in it is impossible');
    return Array.from({ length: count }, (_, index) => item(index));
  }
}
