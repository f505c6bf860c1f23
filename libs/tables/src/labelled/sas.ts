// SAS transport files of versions 5 and 8, which are made of 80-byte records.
import { choices, InputError } from '#common';
import type { ReadOptions } from '#protocol';
import { Bytes } from './bytes.js';
import { YEAR_1960, type DataSet, type Decode, type Stored, type Variable } from './data-set.js';

const RECORD = 80;

/** The whole names of SAS's own formats. Any other is a user's, such as DTHF or DATEGRP, and says nothing. */
const oneOf = (names: string): RegExp => new RegExp(`^(?:${names.trim().split(/\s+/).join('|')})$`);
const DATE_TIME = oneOf(`
  DATETIME DATEAMPM MDYAMPM DT(?:DATE|MONYY|WKDATX|YEAR|YYQC|WEEKV) NLDATM[A-Z]* [A-Z]{3}DFDT (?:E|B|IS)8601(?:D[NTXZ]|LX)`);
const DATE = oneOf(`
  DATE (?:YYMMDD|MMDDYY|DDMMYY|YYMM|MMYY|YYQR?)[BCDNPS]? (?:E|B|IS)8601DA NLDATE[A-Z]* [A-Z]{3}DF(?:DD|DE|DN|DWN|MN|MY|WDX|WKX)
  (?:WEEK|WORD)DAT[EX] WEEKDAY (?:YY)?WEEK[UVW] DAY DOWNAME MONTH MONNAME MONYY YYMON YEAR QTRR? JULDAY JULIAN PDJUL[GI]
  NENGO MINGUO HDATE HEBDATE`);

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

function calendarOf(written: string): Variable['calendar'] {
  // Some writers leave the width in the name, as in DATE9.
  const format = written.toUpperCase().replace(/[\d. ]*$/, '');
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
  const namesAt = headerAt(member, 'NAM', 0) + RECORD;
  const dataAt = headerAt(member, 'OBS', 0) + RECORD;
  if (namesAt % RECORD !== 0 || dataAt % RECORD !== 0) throw new Error('a header is missing');
  const size = Number(bytes.from(74).ascii(4));
  const count = Number(bytes.from(namesAt - RECORD + 48).ascii(10));
  // What follows the columns' descriptions is the rows, or else the long labels.
  const next = namesAt + RECORD * Math.ceil((count * size) / RECORD);
  if (![136, 140].includes(size) || headerAt(member, '', namesAt) !== next)
    throw new Error('its count of columns is wrong');

  // Rows hold the columns in their listed order. The offsets that SAS writes beside them are those of its own memory.
  let rowBytes = 0;
  const fields = bytes.list(count, (k) => {
    const at = (offset: number): Bytes => bytes.from(namesAt + k * size + offset);
    const name = (isLong && decode(at(88).padded(32)).trim()) || decode(at(8).padded(8)).trim();
    const type = at(0).signed(2);
    const width = at(4).unsigned(2);
    if (type !== 2 && !(type === 1 && width >= 2 && width <= 8)) throw new Error(`column ${k + 1} is of no known type`);
    rowBytes += width;
    return { name, isText: type === 2, width, start: rowBytes - width, format: at(56).ascii(8) };
  });
  if (rowBytes === 0) throw new Error('it has no columns');

  // Blanks fill the last record, and can look like rows.
  const data = member.subarray(dataAt);
  const isPadding = (from: number): boolean =>
    data.length - from < RECORD && data.subarray(from).every((byte) => byte === 32);
  let rowCount = Math.floor(data.length / rowBytes);
  if (!isPadding(rowCount * rowBytes)) throw new Error('it ends within a row');
  while (rowCount > 0 && isPadding((rowCount - 1) * rowBytes)) rowCount--;
  // Only SAS itself, and only in version 8, states how many there are.
  const stated = /^ +(\d+) *$/.exec(bytes.from(dataAt - 32).ascii(32))?.[1];
  if (isLong && Number(stated) * rowBytes > data.length) throw new Error('it ends too soon');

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
