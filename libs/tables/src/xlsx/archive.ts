import { crc32 } from 'node:zlib';
import { Parser } from 'saxen';
import { openPromise, type Entry, type ZipFile } from 'yauzl';
import { InputError, LIMITS } from '#common';
import type { DataFile } from '../data-file.js';

export type Attributes = Record<string, string | undefined>;

/** Tags come without their namespace's prefix. */
export interface XmlHandlers {
  open(tag: string, attributes: () => Attributes, decode: (text: string) => string): void;
  text?(text: string): void;
  close?(tag: string): void;
  /** Asked after each chunk, with the fraction read. */
  shouldStop?(fraction: number): boolean;
}

const localName = (name: string): string => name.slice(name.indexOf(':') + 1);

/** The zip file of a workbook, whose XML parts are parsed as they are unpacked. */
export class Archive {
  private readonly entries = new Map<string, Entry>();

  private constructor(
    private readonly file: DataFile,
    private readonly zip: ZipFile,
  ) {}

  static async with<T>(file: DataFile, use: (archive: Archive) => Promise<T>): Promise<T> {
    const zip = await openPromise(file.path, { lazyEntries: true, autoClose: false });
    try {
      const archive = new Archive(file, zip);
      for await (const entry of zip.eachEntry()) archive.entries.set(entry.fileName.toLowerCase(), entry);
      return await use(archive);
    } finally {
      zip.close();
    }
  }

  has(part: string): boolean {
    return this.entries.has(part.toLowerCase());
  }

  async parse(part: string, handlers: XmlHandlers, limit: number = LIMITS.unpackedPartBytes): Promise<void> {
    const entry = this.entries.get(part.toLowerCase());
    if (!entry) throw new Error(`${part} is missing from it`);
    // yauzl fails a stream that runs past the size that its entry states.
    this.file.checkExpansion(entry.compressedSize, entry.uncompressedSize, limit);
    let sinceTag = 0;
    const parser = new Parser()
      .on('openTag', (name, attributes, decode) => {
        sinceTag = 0;
        handlers.open(localName(name), attributes, decode);
      })
      .on('closeTag', (name) => handlers.close?.(localName(name)))
      .on('text', (text, decode) => handlers.text?.(decode(text)))
      .on('cdata', (text) => handlers.text?.(text));
    const decoder = new TextDecoder();
    let done = 0;
    let checksum = 0;
    for await (const chunk of (await this.zip.openReadStreamPromise(entry)) as AsyncIterable<Buffer>) {
      done += chunk.length;
      checksum = crc32(chunk, checksum);
      sinceTag += chunk.length;
      if (sinceTag > LIMITS.rowBytes) {
        const message = `${this.file.path} has a cell longer than the limit of ${LIMITS.rowBytes / 2 ** 20} MiB.`;
        throw new InputError('row-too-long', message);
      }
      parser.write(decoder.decode(chunk, { stream: true }));
      if (handlers.shouldStop?.(done / entry.uncompressedSize)) return;
    }
    // yauzl leaves this to its caller, and a changed digit is still good XML.
    if (checksum !== entry.crc32) throw new Error(`the checksum of ${part} is wrong`);
    parser.end();
  }
}
