// SPSS's .sav and .zsav. A row is a run of 8-byte slots, of which a number takes one and a text as many as it needs.
import { inflateSync } from 'node:zlib';
import { LIMITS } from '#common';
import { Bytes } from './bytes.js';
import type { DataSet, Decode, Stored, Variable } from './data-set.js';

const SYSTEM_MISSING = -Number.MAX_VALUE;
const DATE_FORMATS = [20, 22, 23, 24, 28, 29, 30, 38, 39, 41];
/** Seconds since 14 October 1582. */
const CALENDAR = { perDay: 86_400, origin: -141_428 };

/** The kinds of extension record. */
const MACHINE = 3;
const NAMES = 13;
const LONG_WIDTHS = 14;
const ENCODING = 20;
const LONG_LABELS = 21;
const LONG_MISSING = 22;

interface Entry {
  shortName: Buffer;
  slot: number;
  /** 0 for a number. */
  width: number;
  format: number;
  /** Declared missing values. If `hasRange`, the first two are its ends. */
  missing: Buffer[];
  hasRange: boolean;
  labels: [value: Buffer, label: Buffer][];
}

interface Dictionary {
  entries: Entry[];
  slots: number;
  extensions: Map<number, Buffer>;
}

function readDictionary(bytes: Bytes): Dictionary {
  const dictionary: Dictionary = { entries: [], slots: 0, extensions: new Map() };
  const bySlot = new Map<number, Entry>();
  let labels: Entry['labels'] = [];
  let slotsOwed = 0;
  for (let kind = bytes.signed(); kind !== 999; kind = bytes.signed()) {
    if (kind === 2) {
      const [width, isLabelled, missingCount, format] = bytes.list(5, () => bytes.signed());
      const shortName = bytes.take(8);
      if (isLabelled) bytes.skip(4 * Math.ceil(bytes.signed() / 4));
      // A text's further slots each have a record of width −1.
      const isPlaced = slotsOwed > 0 ? width === -1 : width >= 0 && width <= 255;
      if (!isPlaced || Math.abs(missingCount) > 3) throw new Error("a column's description is impossible");
      slotsOwed = width > 0 ? Math.ceil(width / 8) - 1 : Math.max(0, slotsOwed - 1);
      const missing = bytes.list(Math.abs(missingCount), () => bytes.take(8));
      const slot = dictionary.slots++;
      if (width < 0) continue;
      const entry = {
        shortName,
        slot,
        width,
        missing,
        hasRange: missingCount < 0,
        format: (format >> 16) & 0xff,
        labels: [],
      };
      dictionary.entries.push(entry);
      bySlot.set(slot, entry);
    } else if (kind === 3) {
      labels = bytes.list(bytes.signed(), () => {
        const value = bytes.take(8);
        const label = bytes.take(bytes.unsigned(1));
        bytes.skip(7 - (label.length % 8));
        return [value, label];
      });
    } else if (kind === 4) {
      for (const entry of bytes.list(bytes.signed(), () => bySlot.get(bytes.signed() - 1)))
        if (entry) entry.labels = labels;
    } else if (kind === 6) {
      bytes.skip(80 * bytes.signed());
    } else if (kind === 7) {
      dictionary.extensions.set(bytes.signed(), bytes.take(bytes.signed() * bytes.signed()));
    } else {
      throw new Error(`it has a record of the unknown kind ${kind}`);
    }
  }
  bytes.skip(4);
  return dictionary;
}

function inflated(bytes: Bytes): Buffer {
  const trailer = bytes.from(bytes.at + 8).unsigned(8);
  let room = Math.min(
    LIMITS.wholeFileBytes,
    Math.max(LIMITS.freeExpansionBytes, LIMITS.expansion * bytes.buffer.length),
  );
  const blocks = bytes.list(bytes.from(trailer + 20).unsigned(4), () => {
    const start = bytes.from(bytes.at + 8).unsigned(8);
    const size = bytes.from(bytes.at + 4).unsigned(4);
    const block = inflateSync(bytes.buffer.subarray(start, start + size), { maxOutputLength: room });
    room -= block.length;
    return block;
  });
  return Buffer.concat(blocks);
}

/** Each byte of a group of eight stands for a small whole number, blanks, a missing value, or a slot that follows. */
function expanded(packed: Buffer, bias: number, littleEndian: boolean): Buffer {
  function walk(visit: (slot: number, code: number, from: number) => void): number {
    let slots = 0;
    for (let group = 0, next = 8; group + 8 <= packed.length; group = next, next += 8) {
      for (let k = group; k < group + 8; k++) {
        if (packed[k] === 252) return slots;
        if (packed[k] === 253 && next + 8 > packed.length) throw new Error('it ends too soon');
        if (packed[k] !== 0) visit(slots++, packed[k], next);
        if (packed[k] === 253) next += 8;
      }
    }
    return slots;
  }
  const size = 8 * walk(() => undefined);
  if (size > 2 * LIMITS.wholeFileBytes) throw new Error('it is too large once unpacked');
  const plain = Buffer.alloc(size, ' ');
  const view = new DataView(plain.buffer, plain.byteOffset, size);
  walk((slot, code, from) => {
    if (code === 253) for (let k = 0; k < 8; k++) plain[8 * slot + k] = packed[from + k];
    else if (code !== 254) view.setFloat64(8 * slot, code === 255 ? SYSTEM_MISSING : code - bias, littleEndian);
  });
  return plain;
}

/** The labels and missing values of texts longer than one slot, which come by the variable's name. */
function addLongTextFacts(
  named: Map<string, Entry>,
  open: (kind: number) => Bytes,
  text: (bytes: Buffer) => string,
): void {
  const sized = (bytes: Bytes): Buffer => bytes.take(bytes.signed());
  for (const bytes = open(LONG_LABELS); bytes.left > 0;) {
    const entry = named.get(text(sized(bytes)).toLowerCase()) ?? { labels: [] };
    entry.labels = bytes.list(bytes.from(bytes.at + 4).signed(), (): [Buffer, Buffer] => [sized(bytes), sized(bytes)]);
  }
  for (const bytes = open(LONG_MISSING); bytes.left > 0;) {
    const entry = named.get(text(sized(bytes)).toLowerCase()) ?? { missing: [] };
    const count = bytes.unsigned(1);
    const width = bytes.signed();
    entry.missing = bytes.list(count, () => bytes.take(width));
  }
}

export function readSpss(buffer: Buffer, decode: Decode): DataSet {
  const bytes = new Bytes(buffer);
  bytes.littleEndian = [2, 3].includes(bytes.from(64).signed());
  const { littleEndian } = bytes;
  const open = (part: Buffer = Buffer.of()): Bytes => Object.assign(new Bytes(part), { littleEndian });
  const compression = bytes.from(72).signed();
  const weightSlot = bytes.signed();
  const statedRows = bytes.signed();
  const bias = bytes.double();
  if (![0, 1, 2].includes(compression)) throw new Error('its kind of compression is unknown');
  const { entries, slots, extensions } = readDictionary(bytes.from(176));
  const stored = compression === 2 ? inflated(bytes) : bytes.take(bytes.left);
  const data = open(compression === 0 ? stored : expanded(stored, bias, littleEndian));
  // A program that writes to a stream cannot go back to fill in the count.
  const heldRows = data.left / (8 * slots);
  const rowCount = statedRows > 0 ? statedRows : heldRows;
  if (!Number.isInteger(rowCount) || rowCount > heldRows) throw new Error('it ends too soon');
  if (Number.isInteger(heldRows) && heldRows > rowCount) throw new Error('it holds more rows than it states');

  const machine = extensions.get(MACHINE);
  const page = machine && open(machine).from(28).signed();
  const encoding = extensions.get(ENCODING)?.toString('latin1') ?? (page && page > 3 ? `cp${page}` : undefined);
  const text = (field: Buffer): string => decode(field, encoding).replaceAll('\0', '').trim();
  const byShortName = (kind: number): Map<string, string> =>
    new Map(
      (extensions.get(kind)?.toString('latin1').split('\t') ?? []).map((pair) => {
        const [key, value = ''] = pair.split('=');
        return [key.trim().toUpperCase(), text(Buffer.from(value, 'latin1'))];
      }),
    );
  const longNames = byShortName(NAMES);
  const longWidths = byShortName(LONG_WIDTHS);
  const keyOf = ({ shortName }: Entry): string => shortName.toString('latin1').trim().toUpperCase();
  const nameOf = (entry: Entry): string => longNames.get(keyOf(entry)) ?? text(entry.shortName);
  const named = new Map(entries.map((entry) => [nameOf(entry).toLowerCase(), entry]));
  addLongTextFacts(named, (kind) => open(extensions.get(kind)), text);

  const variables: Variable[] = [];
  for (let k = 0; k < entries.length;) {
    const entry = entries[k];
    // A text of more than 255 bytes is stored as several variables.
    const pieces = entries.slice(k, (k += Math.max(1, Math.ceil(Number(longWidths.get(keyOf(entry))) / 252) || 1)));
    const valueOf = (field: Buffer): Stored => (entry.width === 0 ? open(field).double() : text(field));
    const missing = entry.missing.map(valueOf);
    const [low, high] = (entry.hasRange ? missing.splice(0, 2) : [NaN, NaN]) as number[];
    const at = (row: number, { slot }: Entry): Bytes => data.from(8 * (row * slots + slot));
    variables.push({
      name: nameOf(entry),
      // Thousands of columns may share thousands of labels, so they are decoded only for a column in use.
      get valueLabels() {
        return new Map(entry.labels.map(([value, label]) => [valueOf(value), text(label)]));
      },
      calendar: entry.width === 0 && DATE_FORMATS.includes(entry.format) ? CALENDAR : undefined,
      valueAt(row) {
        if (entry.width > 0) {
          const value = text(Buffer.concat(pieces.map((piece) => at(row, piece).take(piece.width))));
          return missing.includes(value) ? '' : value;
        }
        const value = at(row, entry).double();
        return value === SYSTEM_MISSING || missing.includes(value) || (value >= low && value <= high) ? NaN : value;
      },
    });
  }
  return { notes: ['SPSS', ...(weightSlot > 0 ? ['its WEIGHT BY is not applied'] : [])], rowCount, variables };
}
