// Stata's .dta, in the formats 113 to 115 (Stata 8 to 12) and 117 to 121 (Stata 13 on).
import { InputError } from '#common';
import { widened } from '../numerals.js';
import { Bytes } from './bytes.js';
import { YEAR_1960, type DataSet, type Decode, type Stored, type Variable } from './data-set.js';

const [LONG_TEXT, ALIAS, DOUBLE, FLOAT, LONG, INT, BYTE] = [32768, 65525, 65526, 65527, 65528, 65529, 65530];

/** Each numeric type's width, and the least of its missing values `.` and `.a` to `.z`. */
const NUMBERS: Record<number, [width: number, firstMissing: number]> = {
  [BYTE]: [1, 101],
  [INT]: [2, 32_741],
  [LONG]: [4, 2_147_483_621],
  [FLOAT]: [4, 2 ** 127],
  [DOUBLE]: [8, 2 ** 1023],
};

const widthOf = (type: number): number => NUMBERS[type]?.[0] ?? (type === LONG_TEXT ? 8 : type === ALIAS ? 0 : type);

interface Layout {
  release: number;
  rowCount: number;
  types: number[];
  names: Buffer[];
  formats: string[];
  labelNames: string[];
  dataAt: number;
  longTextsAt?: number;
  /** Straight after the data, if not given. */
  labelsAt?: number;
}

const nameBytes = (release: number): number => (release < 118 ? 33 : 129);

function oldLayout(bytes: Bytes): Layout {
  const release = bytes.unsigned(1);
  bytes.littleEndian = bytes.unsigned(1) === 2;
  const [count, rowCount] = [bytes.from(4).unsigned(2), bytes.unsigned(4)];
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
  if (!(release >= 117 && release <= 121)) {
    throw new InputError('unsupported-format', `It has Stata's format ${release}. Write it with \`saveold\`.`);
  }
  bytes.littleEndian = bytes.expect('</release><byteorder>').ascii(3) === 'LSF';
  const count = bytes.expect('</byteorder><K>').unsigned(release === 119 || release === 121 ? 4 : 2);
  const rowCount = bytes.expect('</K><N>').unsigned(release === 117 ? 4 : 8);
  bytes.skip(bytes.expect('</N><label>').unsigned(release === 117 ? 1 : 2));
  bytes.skip(bytes.expect('</label><timestamp>').unsigned(1));
  const map = bytes.expect('</timestamp></header><map>').list(14, () => bytes.unsigned(8));
  const section = (index: number, tag: string): Bytes => bytes.from(map[index]).expect(`<${tag}>`);
  return {
    release,
    rowCount,
    types: section(2, 'variable_types').list(count, () => bytes.unsigned(2)),
    names: section(3, 'varnames').list(count, () => bytes.padded(nameBytes(release))),
    formats: section(5, 'formats').list(count, () => bytes.ascii(release === 117 ? 49 : 57)),
    labelNames: section(6, 'value_label_names').list(count, () => bytes.ascii(nameBytes(release))),
    dataAt: section(9, 'data').at,
    longTextsAt: section(10, 'strls').at,
    labelsAt: section(11, 'value_labels').at,
  };
}

function readValueLabels(bytes: Bytes, release: number, decode: Decode): Map<string, Map<Stored, string>> {
  const tables = new Map<string, Map<Stored, string>>();
  const isTagged = release >= 117;
  while (isTagged ? bytes.ascii(5) === '<lbl>' : bytes.left > 0) {
    const name = bytes.from(bytes.at + 4).ascii(nameBytes(release));
    const [count, length] = [bytes.from(bytes.at + 3).unsigned(4), bytes.unsigned(4)];
    const [offsets, values] = [bytes.list(count, () => bytes.unsigned(4)), bytes.list(count, () => bytes.signed())];
    const texts = new Bytes(bytes.take(length));
    tables.set(name, new Map(values.map((value, k) => [value, decode(texts.from(offsets[k]).padded(texts.left))])));
    if (isTagged) bytes.expect('</lbl>');
  }
  return tables;
}

/** By the variable and the row that first held each. */
function readLongTexts(bytes: Bytes, release: number): Map<string, Buffer> {
  const texts = new Map<string, Buffer>();
  while (bytes.ascii(3) === 'GSO') {
    const key = `${bytes.unsigned(4)} ${bytes.unsigned(release === 117 ? 4 : 8)}`;
    texts.set(key, bytes.padded(bytes.from(bytes.at + 1).unsigned(4)));
  }
  return texts;
}

function calendarOf(format: string): Variable['calendar'] {
  if (/^%-?(?:td|d)/.test(format)) return { perDay: 1, origin: YEAR_1960 };
  return /^%-?t[cC]/.test(format) ? { perDay: 86_400_000, origin: YEAR_1960 } : undefined;
}

export function readStata(buffer: Buffer, decode: Decode): DataSet {
  const bytes = new Bytes(buffer);
  const layout = buffer[0] === 0x3c ? taggedLayout(bytes) : oldLayout(bytes);
  const { release, rowCount, types, dataAt, longTextsAt } = layout;
  const rowBytes = types.reduce((total, type) => total + widthOf(type), 0);
  bytes.from(dataAt).skip(rowBytes * rowCount);
  if (longTextsAt) bytes.expect('</data>');
  const labels = readValueLabels(bytes.from(layout.labelsAt ?? bytes.at), release, decode);
  const longTexts = longTextsAt ? readLongTexts(bytes.from(longTextsAt), release) : undefined;

  function value(type: number): Stored {
    if (type === LONG_TEXT) {
      const split = release === 117 ? 4 : release % 2 === 0 ? 2 : 3;
      return decode(longTexts?.get(`${bytes.unsigned(split)} ${bytes.unsigned(8 - split)}`) ?? Buffer.of());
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
    const [valueLabels, calendar] = [labels.get(layout.labelNames[k]), calendarOf(layout.formats[k])];
    return type === ALIAS ? [] : [{ name: decode(layout.names[k]), valueAt, valueLabels, calendar }];
  });
  return { notes: ['Stata'], rowCount, variables };
}
