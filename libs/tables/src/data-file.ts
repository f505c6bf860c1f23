import { createHash, type Hash } from 'node:crypto';
import type { BigIntStats } from 'node:fs';
import { open, type FileHandle } from 'node:fs/promises';
import { basename } from 'node:path';
import { InputError, LIMITS } from '#common';
import type { TableOptions } from './table.js';

const CHUNK_BYTES = 2 ** 20;

const REASONS: Record<string, string> = {
  ENOENT: 'there is no such file',
  ENOTDIR: 'there is no such file',
  EACCES: 'permission is denied',
  EISDIR: 'it is a folder',
};

/** An operating system's error about a file, in plain words. Any other error is returned as it is. */
export function fileError(path: string, error: unknown): unknown {
  const { code, syscall } = error as NodeJS.ErrnoException;
  if (!code || !syscall) return error;
  return new InputError('unreadable-file', `Cannot read ${path}: ${REASONS[code] ?? code}.`, { cause: error });
}

/** An open file that hashes its bytes, and reports progress, as they are read. */
export class DataFile {
  readonly size: number;
  private readonly hash?: Hash;

  private constructor(
    readonly path: string,
    private readonly opened: BigIntStats,
    private readonly handle: FileHandle,
    private readonly options: TableOptions,
  ) {
    this.size = Number(opened.size);
    if (options.hash) this.hash = createHash('sha256');
  }

  static async open(path: string, options: TableOptions): Promise<DataFile> {
    const handle = await open(path);
    return new DataFile(path, await handle.stat({ bigint: true }), handle, options);
  }

  /** The whole file in order. Call it once. */
  async *chunks(): AsyncGenerator<Buffer> {
    if (this.size > LIMITS.fileBytes) throw this.tooLarge(LIMITS.fileBytes);
    for (let done = 0; ;) {
      // A pipe has no size.
      const isWithin = this.size > 0 && done <= this.size;
      const buffer = Buffer.allocUnsafe(isWithin ? Math.min(CHUNK_BYTES, this.size - done + 1) : CHUNK_BYTES);
      const { bytesRead } = await this.handle.read(buffer, 0, buffer.length, null);
      if (bytesRead === 0) return;
      const chunk = buffer.subarray(0, bytesRead);
      this.hash?.update(chunk);
      yield chunk;
      done += bytesRead;
      if (done < this.size) this.report(done / this.size);
    }
  }

  async slice(start: number, end: number): Promise<ArrayBuffer> {
    const bytes = new Uint8Array(Math.max(0, Math.min(end, this.size) - start));
    await this.handle.read(bytes, 0, bytes.length, start);
    return bytes.buffer;
  }

  report(fraction?: number): void {
    this.options.onProgress?.(`Reading ${basename(this.path)}`, fraction);
  }

  /** Refuses a file whose `packed` bytes expand to `unpacked`, if no real table would. */
  checkExpansion(packed: number, unpacked: number, limit: number): void {
    if (unpacked > limit) throw this.tooLarge(limit);
    if (unpacked <= LIMITS.freeExpansionBytes || unpacked <= packed * LIMITS.expansion) return;
    const message = `${this.path} expands to more than ${LIMITS.expansion} times its size, which is the limit. If it is a real table, save it as plain CSV.`;
    throw new InputError('file-too-large', message);
  }

  /** A file that another took the place of, by a rename, is still read whole, and passes. */
  async checkUnchanged(): Promise<void> {
    if (!this.opened.isFile()) return;
    const { size, mtimeNs, ctimeNs, nlink } = await this.handle.stat({ bigint: true });
    // A copy that keeps the time of its source shows only in the time of the last change, which losing a name moves too.
    const isTouched = ctimeNs !== this.opened.ctimeNs && nlink === this.opened.nlink;
    if (size === this.opened.size && mtimeNs === this.opened.mtimeNs && !isTouched) return;
    const message = `${this.path} changed while it was being read. Try again once it is whole. An export is safest written under another name, and then renamed.`;
    throw new InputError('file-changed', message);
  }

  sha256(): string | undefined {
    return this.hash?.digest('hex');
  }

  close(): Promise<void> {
    return this.handle.close();
  }

  private tooLarge(limit: number): InputError {
    const message = `${this.path} holds more than ${limit / 2 ** 20} MiB, the limit for its format. Save only the columns in use, as CSV.`;
    return new InputError('file-too-large', message);
  }
}

/** The first `length` bytes or more of a stream, and the whole stream still to read. */
export async function peek(chunks: AsyncIterable<Buffer>, length: number): Promise<[Buffer, AsyncIterable<Buffer>]> {
  const iterator = chunks[Symbol.asyncIterator]();
  const taken: Buffer[] = [];
  for (let size = 0; size < length;) {
    const next = await iterator.next();
    if (next.done) break;
    size += next.value.length;
    taken.push(next.value);
  }
  const head = taken.length === 1 ? taken[0] : Buffer.concat(taken);
  async function* whole(): AsyncGenerator<Buffer> {
    yield head;
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  return [head, whole()];
}
