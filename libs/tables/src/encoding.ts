import { isAscii, isUtf8 } from 'node:buffer';
import { createRequire } from 'node:module';
import type Iconv from 'iconv-lite';
import { InputError } from '#common';
import { peek } from './data-file.js';

let loaded: typeof Iconv | undefined;
/** Loaded only for a file that is not UTF-8. */
const iconv = (): typeof Iconv => (loaded ??= createRequire(import.meta.url)('iconv-lite') as typeof Iconv);

/** UTF-16 or UTF-32, known by a byte-order mark or by the zero byte beside each Latin letter. */
function wideEncoding(head: Buffer): string | undefined {
  const mark = head.toString('hex', 0, 4);
  if (mark === 'fffe0000') return 'UTF-32LE';
  if (mark === '0000feff') return 'UTF-32BE';
  if (mark.startsWith('fffe')) return 'UTF-16LE';
  if (mark.startsWith('feff')) return 'UTF-16BE';
  const sample = head.subarray(0, 1024);
  const zeros = [0, 0];
  for (const [at, byte] of sample.entries()) if (byte === 0) zeros[at % 2]++;
  if (zeros[1] > sample.length / 8 && zeros[0] < zeros[1] / 8) return 'UTF-16LE';
  if (zeros[0] > sample.length / 8 && zeros[1] < zeros[0] / 8) return 'UTF-16BE';
  return undefined;
}

/** Bytes that are not UTF-8 are taken as Windows-1252, which keeps different labels different. */
export function decodeNarrow(bytes: Buffer): string {
  return isUtf8(bytes) ? bytes.toString() : iconv().decode(bytes, 'windows-1252');
}

function checkEncoding(setting: string | undefined): void {
  if (setting === undefined || iconv().encodingExists(setting)) return;
  const message = `\`read.encoding\` is "${setting}", which is not known. Try utf-8, utf-16 or windows-1252.`;
  throw new InputError('unknown-encoding', message);
}

/**
 * Without a last letter that a field's width cut in two. A lone byte there may as well be Windows-1252's é, so it goes
 * only if the text is known, or seen, to be UTF-8.
 */
function withoutCutLetter(bytes: Buffer, isKnown: boolean): Buffer {
  let end = bytes.length;
  while (bytes[end - 1] === 32 || bytes[end - 1] === 0) end--;
  const tail = bytes.toString('latin1', Math.max(0, end - 3), end);
  const cut = /(?:[\xC2-\xDF]|[\xE0-\xEF][\x80-\xBF]?|[\xF0-\xF4][\x80-\xBF]{0,2})$/.exec(tail);
  const rest = cut && bytes.subarray(0, end - cut[0].length);
  return rest && isUtf8(rest) && (isKnown || !isAscii(rest)) ? rest : bytes;
}

/** A field of fixed width: by the user's `setting`, or else in the encoding that the file `stated`, if that is one that we know. */
export function decodeAs(bytes: Buffer, setting?: string, stated?: string): string {
  checkEncoding(setting);
  const encoding = setting ?? stated;
  const isKnown = /^(?:utf-?8|cp65001)$/i.test(encoding ?? '');
  if (encoding !== undefined && !isKnown && iconv().encodingExists(encoding)) return iconv().decode(bytes, encoding);
  return isUtf8(bytes) ? bytes.toString() : decodeNarrow(withoutCutLetter(bytes, isKnown));
}

/** Western words have accents here and there. Words of other scripts are made of such bytes. */
export function isOtherCodePage(bytes: Buffer): boolean {
  return !isUtf8(bytes) && /[\x80-\x9F\xA1-\xFF]{4}|^[\x80-\xFF]{2,}$/.test(bytes.toString('latin1'));
}

export const OTHER_CODE_PAGE = 'is not in UTF-8, and does not look like Windows-1252. Save the file as UTF-8';

/** The text of a whole file, without its byte-order mark. */
export function decodeText(bytes: Buffer): string {
  const wide = wideEncoding(bytes);
  return wide ? iconv().decode(bytes, wide) : decodeNarrow(bytes).replace(/^\uFEFF/, '');
}

/** As `decodeText`, for a file that a person wrote: it refuses what would be garbled. */
export function decodeWritten(bytes: Buffer, source: string): string {
  if (isUtf8(bytes) || wideEncoding(bytes)) return decodeText(bytes);
  if (/[^\p{ASCII}\uFFFD]/u.test(bytes.toString())) {
    const lines = bytes.toString('latin1').split(/\r\n?|\n/);
    const line = lines.findIndex((text) => !isUtf8(Buffer.from(text, 'latin1'))) + 1;
    const message = `${source}, line ${line}: a character is not in UTF-8, though others are. Type it again, and save the file as UTF-8.`;
    throw new InputError('unknown-encoding', message);
  }
  if (isOtherCodePage(bytes)) throw new InputError('unknown-encoding', `${source} ${OTHER_CODE_PAGE}.`);
  return decodeText(bytes);
}

/** The stream in an encoding that `decodeNarrow` reads, and the name of the one it came in if that was another. */
export async function narrowed(
  source: AsyncIterable<Buffer>,
  setting?: string,
): Promise<{ chunks: AsyncIterable<Buffer>; encoding?: string }> {
  checkEncoding(setting);
  const [head, chunks] = await peek(source, 1024);
  const marked = head.toString('hex', 0, 3) === 'efbbbf';
  const encoding = marked ? undefined : (wideEncoding(head) ?? setting);
  if (encoding === undefined || /^utf-?8$/i.test(encoding)) return { chunks };
  const decoder = iconv().getDecoder(encoding as Iconv.Encoding);
  async function* transcoded(): AsyncGenerator<Buffer> {
    for await (const chunk of chunks) yield Buffer.from(decoder.write(chunk));
    yield Buffer.from(decoder.end() ?? '');
  }
  return { chunks: transcoded(), encoding };
}
