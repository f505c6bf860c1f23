// SAS transport files of versions 5 and 8, which are made of 80-byte records.
import { choices, InputError } from '#common';
import type { ReadOptions } from '#protocol';
import { Bytes } from './bytes.js';
import { YEAR_1960, type DataSet, type Decode, type Stored, type Variable } from './data-set.js';

const RECORD = 80;
const DATE_TIME = /^(?:DATETIME|DATEAMPM|MDYAMPM|NLDATM|DT[A-Z]+|(?:E|B|IS)8601(?:D[NTXZ]|LX))/;
const DATE =
  /^(?:DATE|NLDATE|EURDF|(?:YYMMDD|MMDDYY|DDMMYY)|(?:E|B|IS)8601DA|W(?:EEK|ORD)DAT|MONYY|YYMON|YYMM|MMYY|JULIAN)/;

/** Where the next header record of some kind starts, or −1. */
function headerAt(buffer: Buffer, kind: string, from: number): number {
  let at = from - 1;
  do at = buffer.indexOf(`HEADER RECORD*******${kind}`, at + 1, 'latin1');
  while (at >= 0 && at % RECORD !== 0);
  return at;
}

/** IBM's hexadecimal floating point, of 2 to 8 bytes. A missing value is its tag followed by zeros. */
function numberAt(buffer: Buffer, at: number, width: number): number {
  const byte = (k: number): number => (k < width ? buffer[at + k] : 0);
  const high = byte(1) * 65_536 + byte(2) * 256 + byte(3);
  const fraction = high * 2 ** 32 + (byte(4) * 16_777_216 + byte(5) * 65_536 + byte(6) * 256 + byte(7));
  if (fraction === 0) return /[.A-Z_]/.test(String.fromCharCode(byte(0))) ? NaN : 0;
  return (byte(0) & 0x80 ? -fraction : fraction) * 2 ** (4 * ((byte(0) & 0x7f) - 64) - 56);
}

function calendarOf(format: string): Variable['calendar'] {
  if (DATE_TIME.test(format)) return { perDay: 86_400, origin: YEAR_1960 };
  return DATE.test(format) ? { perDay: 1, origin: YEAR_1960 } : undefined;
}

function chosenMember(buffer: Buffer, isLong: boolean, sheet: ReadOptions['sheet']): Buffer {
  const starts: number[] = [];
  for (let at = headerAt(buffer, 'MEMB', 0); at >= 0; at = headerAt(buffer, 'MEMB', at + RECORD)) starts.push(at);
  if (starts.length === 0) throw new Error('it holds no data set');
  const names = starts.map((at) => buffer.toString('latin1', at + 168, at + (isLong ? 200 : 176)).trim());
  const wanted =
    typeof sheet === 'number' ? sheet - 1 : names.findIndex((name) => name.toUpperCase() === sheet?.toUpperCase());
  const index = starts.length === 1 ? 0 : wanted;
  if (starts[index] !== undefined) return buffer.subarray(starts[index], starts[index + 1]);
  throw new InputError(
    'ambiguous-sheet',
    `It holds several data sets. Name one in \`read.sheet\`. ${choices('', names)}`,
  );
}

export function readSasTransport(buffer: Buffer, decode: Decode, { sheet }: ReadOptions): DataSet {
  const isLong = headerAt(buffer, 'LIBV8', 0) === 0;
  if (buffer.length % RECORD !== 0) throw new Error('it is not a whole number of records');
  const member = chosenMember(buffer, isLong, sheet);
  const bytes = Object.assign(new Bytes(member), { littleEndian: false });
  const [namesAt, dataAt] = ['NAM', 'OBS'].map((kind) => headerAt(member, kind, 0) + RECORD);
  if (namesAt % RECORD !== 0 || dataAt % RECORD !== 0) throw new Error('a header is missing');
  const size = Number(bytes.from(74).ascii(4));
  const fields = bytes.list(Number(bytes.from(namesAt - RECORD + 48).ascii(10)), (k) => {
    const at = (offset: number): Bytes => bytes.from(namesAt + k * size + offset);
    const name = (isLong && decode(at(88).padded(32)).trim()) || decode(at(8).padded(8)).trim();
    const [isText, width, start] = [at(0).signed(2) === 2, at(4).unsigned(2), at(84).unsigned(4)];
    return { name, isText, width, start, format: at(56).ascii(8).trim().toUpperCase() };
  });
  const rowBytes = fields.reduce((total, { width }) => total + width, 0);
  if (rowBytes === 0 || fields.some(({ start, width }) => start + width > rowBytes))
    throw new Error('its columns overlap');

  // No count of rows is kept: blanks fill the last record, and can look like rows.
  const data = member.subarray(dataAt);
  const isPadding = (from: number): boolean =>
    data.length - from < RECORD && data.subarray(from).every((byte) => byte === 32);
  let rowCount = Math.floor(data.length / rowBytes);
  if (!isPadding(rowCount * rowBytes)) throw new Error('it ends within a row');
  while (rowCount > 0 && isPadding((rowCount - 1) * rowBytes)) rowCount--;

  const variables = fields.map(({ name, isText, width, start, format }) => ({
    name,
    calendar: isText ? undefined : calendarOf(format),
    valueAt(row: number): Stored {
      const at = row * rowBytes + start;
      return isText ? decode(data.subarray(at, at + width)).replaceAll('\0', '') : numberAt(data, at, width);
    },
  }));
  return { notes: ['SAS transport'], rowCount, variables };
}
