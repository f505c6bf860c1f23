// Stata's .dta, in the formats 113 to 115 (Stata 8 to 12) and 117 to 121 (Stata 13 on).
import { cached, InputError } from '#common';
import { widened } from '../numerals.js';
import type { Period } from '../table.js';
import { Bytes } from './bytes.js';
import { YEAR_1960, type DataSet, type Decode, type Stored, type Variable } from './data-set.js';

const LONGEST_TEXT = 2045;
const LONG_TEXT = 32768;
const ALIAS = 65525;
const DOUBLE = 65526;
const FLOAT = 65527;
const LONG = 65528;
const INT = 65529;
const BYTE = 65530;

/** Each numeric type's width, and the least of its missing values `.` and `.a` to `.z`. */
const NUMBERS: Record<number, [width: number, firstMissing: number]> = {
  [BYTE]: [1, 101],
  [INT]: [2, 32_741],
  [LONG]: [4, 2_147_483_621],
  [FLOAT]: [4, 2 ** 127],
  [DOUBLE]: [8, 2 ** 1023],
};

const PERIODS: Record<string, Period> = { w: 'weeks', m: 'months', q: 'quarters', h: 'half-years', b: 'business days' };

function widthOf(type: number): number {
  if (type >= 1 && type <= LONGEST_TEXT) return type;
  const width = type === LONG_TEXT ? 8 : type === ALIAS ? 0 : NUMBERS[type]?.[0];
  if (width === undefined) throw new Error(`it has a column of the unknown type ${type}`);
  return width;
}

interface Layout {
  release: number;
  rowCount: number;
  types: number[];
  names: Buffer[];
  formats: string[];
  labelNames: string[];
  dataAt: number;
}

const nameBytes = (release: number): number => (release < 118 ? 33 : 129);

function oldLayout(bytes: Bytes): Layout {
  const release = bytes.unsigned(1);
  bytes.littleEndian = bytes.unsigned(1) === 2;
  const count = bytes.from(4).unsigned(2);
  const rowCount = bytes.unsigned(4);
  const types = bytes
    .from(109)
    .list(count, () => bytes.unsigned(1))
    .map((type) => [BYTE, INT, LONG, FLOAT, DOUBLE][type - 251] ?? type);
  const names = bytes.list(count, () => bytes.padded(33));
  bytes.skip(2 * (count + 1));
  const formats = bytes.list(count, () => bytes.ascii(release === 113 ? 12 : 49));
  const labelNames = bytes.list(count, () => bytes.ascii(33));
  bytes.skip(81 * count);
  for (let kind = 1; kind !== 0; bytes.skip(bytes.unsigned(4))) kind = bytes.unsigned(1);
  return { release, rowCount, types, names, formats, labelNames, dataAt: bytes.at };
}

function taggedLayout(bytes: Bytes): Layout {
  const release = Number(bytes.expect('<stata_dta><header><release>').ascii(3));
  if (!Number.isInteger(release)) throw new Error('its format has no number');
  if (!(release >= 117 && release <= 121)) {
    throw new InputError('unsupported-format', `It has Stata's format ${release}. Write it with \`saveold\`.`);
  }
  bytes.littleEndian = bytes.expect('</release><byteorder>').ascii(3) === 'LSF';
  const countBytes = release === 119 || release === 121 ? 4 : 2;
  const count = bytes.expect('</byteorder><K>').unsigned(countBytes);
  const rowCount = bytes.expect('</K><N>').unsigned(release === 117 ? 4 : 8);
  bytes.skip(bytes.expect('</N><label>').unsigned(release === 117 ? 1 : 2));
  bytes.skip(bytes.expect('</label><timestamp>').unsigned(1));
  bytes.expect('</timestamp></header>');
  // Sections are read in order, since some writers leave the map of their places wrong or empty.
  function section<T>(tag: string, items: number, item: () => T): T[] {
    const list = bytes.expect(`<${tag}>`).list(items, item);
    bytes.expect(`</${tag}>`);
    return list;
  }
  section('map', 14, () => bytes.skip(8));
  const types = section('variable_types', count, () => bytes.unsigned(2));
  const names = section('varnames', count, () => bytes.padded(nameBytes(release)));
  bytes.skipPast('</sortlist>');
  const formats = section('formats', count, () => bytes.ascii(release === 117 ? 49 : 57));
  const labelNames = section('value_label_names', count, () => bytes.ascii(nameBytes(release)));
  bytes.skipPast('</variable_labels>').expect('<characteristics>');
  while (bytes.accept('<ch>')) {
    bytes.skip(bytes.unsigned(4));
    bytes.expect('</ch>');
  }
  bytes.expect('</characteristics><data>');
  return { release, rowCount, types, names, formats, labelNames, dataAt: bytes.at };
}

function readValueLabels(bytes: Bytes, release: number, decode: Decode): Map<string, Map<Stored, string>> {
  const tables = new Map<string, Map<Stored, string>>();
  const isTagged = release >= 117;
  if (isTagged) bytes.expect('<value_labels>');
  while (isTagged ? bytes.accept('<lbl>') : bytes.left > 0) {
    const name = bytes.from(bytes.at + 4).ascii(nameBytes(release));
    const count = bytes.from(bytes.at + 3).unsigned(4);
    const length = bytes.unsigned(4);
    const offsets = bytes.list(count, () => bytes.unsigned(4));
    const values = bytes.list(count, () => bytes.signed());
    const texts = new Bytes(bytes.take(length));
    // Labels lie side by side, so together they are no longer than their table.
    let room = length;
    const labels = new Map<number, string>();
    const labelAt = (offset: number): string =>
      cached(labels, offset, () => {
        const label = texts.from(offset).padded(texts.left);
        if ((room -= label.length) < 0) throw new Error('its labels overlap');
        return decode(label);
      });
    tables.set(name, new Map(values.map((value, k) => [value, labelAt(offsets[k])])));
    if (isTagged) bytes.expect('</lbl>');
  }
  if (isTagged) bytes.expect('</value_labels>');
  return tables;
}

/** By the variable and the row that first held each. */
function readLongTexts(bytes: Bytes, release: number): Map<string, Buffer> {
  const texts = new Map<string, Buffer>([['0 0', Buffer.of()]]);
  bytes.expect('</data><strls>');
  while (bytes.accept('GSO')) {
    const key = `${bytes.unsigned(4)} ${bytes.unsigned(release === 117 ? 4 : 8)}`;
    texts.set(key, bytes.padded(bytes.from(bytes.at + 1).unsigned(4)));
  }
  bytes.expect('</strls>');
  return texts;
}

function calendarOf(format: string): Variable['calendar'] {
  if (/^%-?(?:td|d)/.test(format)) return { perDay: 1, origin: YEAR_1960 };
  return /^%-?t[cC]/.test(format) ? { perDay: 86_400_000, origin: YEAR_1960 } : undefined;
}

export function readStata(buffer: Buffer, decode: Decode): DataSet {
  const bytes = new Bytes(buffer);
  const layout = buffer[0] === 0x3c ? taggedLayout(bytes) : oldLayout(bytes);
  const { release, rowCount, types, dataAt } = layout;
  const rowBytes = types.reduce((total, type) => total + widthOf(type), 0);
  bytes.from(dataAt).skip(rowBytes * rowCount);
  const longTexts = release >= 117 ? readLongTexts(bytes, release) : undefined;
  const labels = readValueLabels(bytes, release, decode);

  function value(type: number): Stored {
    if (type === LONG_TEXT) {
      const split = release === 117 ? 4 : release % 2 === 0 ? 2 : 3;
      const text = longTexts?.get(`${bytes.unsigned(split)} ${bytes.unsigned(8 - split)}`);
      if (!text) throw new Error('a row refers to a long text, a strL, that is not there');
      return decode(text);
    }
    if (!NUMBERS[type]) return decode(bytes.padded(type));
    const [width, firstMissing] = NUMBERS[type];
    const number = type === DOUBLE ? bytes.double() : type === FLOAT ? bytes.float() : bytes.signed(width);
    return number >= firstMissing ? NaN : type === FLOAT ? widened(number) : number;
  }

  let next = dataAt;
  const variables = types.flatMap((type, k): Variable[] => {
    const start = next;
    next += widthOf(type);
    const valueAt = (row: number): Stored => bytes.from(start + row * rowBytes) && value(type);
    const valueLabels = labels.get(layout.labelNames[k]);
    const calendar = calendarOf(layout.formats[k]);
    const period = PERIODS[/^%-?t(.)/.exec(layout.formats[k])?.[1] ?? ''];
    return type === ALIAS ? [] : [{ name: decode(layout.names[k]), valueAt, valueLabels, calendar, period }];
  });
  return { notes: ['Stata'], rowCount, variables };
}
