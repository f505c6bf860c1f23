import { InputError, LIMITS } from '#common';
import { dateText, DAY_MS, labelOf, MOST_DAYS } from './labels.js';
import { Marks, parseNumeral } from './numerals.js';
import type { ColumnRequest, Origin, Period } from './table.js';

const PLAIN_WHOLE_NUMBER = /^(?:0|-?[1-9]\d{0,14})$/;

/** What every format's reader gives: the requested columns, not yet typed. */
export interface RawTable extends Origin {
  columns: Cells[];
  delimiter?: string;
  sha256?: string;
}

/** One column as it is read. Each cell is a number, a text or blank. */
export class Cells {
  /** NaN where the cell is text or blank. */
  numbers: Float64Array;
  /** One more than the cell's index in `texts`, or 0. It exists once there is a text. */
  textCodes?: Int32Array;
  marks?: Uint8Array;
  /** A bit for each kind of `Marks` in the column. */
  marksSeen = 0;
  /** Which of the numbers the file itself marks as dates, and how many. */
  isDate?: Uint8Array;
  dates = 0;
  period?: Period;
  length = 0;
  readonly texts: string[] = [];
  /** What its reader has to say of it. */
  readonly notes: string[] = [];
  /** A factor's numerals stay text, since `01` and `1` may be two labels. */
  readonly keepsSpelling: boolean;
  /** So do those of a column that may hold names, unless they are whole numbers that have just one spelling. */
  readonly mayHoldNames: boolean;
  private readonly codeOfText = new Map<string, number>();

  constructor(
    readonly request: ColumnRequest,
    readonly header: string,
    capacity = 1024,
  ) {
    this.numbers = new Float64Array(capacity);
    this.keepsSpelling = request.type === 'factor';
    this.mayHoldNames = !request.type && Boolean(request.isIdentifier || request.asLabels);
  }

  /** Shares the array. */
  static ofNumbers(request: ColumnRequest, header: string, numbers: Float64Array): Cells {
    return Object.assign(new Cells(request, header, 0), { numbers, length: numbers.length });
  }

  addNumber(value: number, marks: Marks = Marks.none): void {
    if (this.length === this.numbers.length) this.reserve(2 * this.length + 1024);
    if (marks !== Marks.none) {
      (this.marks ??= new Uint8Array(this.numbers.length))[this.length] = marks;
      this.marksSeen |= 1 << marks;
    }
    this.numbers[this.length++] = value;
  }

  /** In days since 1970. As a label, a date is its ISO text. */
  addDate(days: number): void {
    if (this.keepsSpelling && Math.abs(days) < MOST_DAYS) return void this.addText(dateText(days));
    this.addNumber(days);
    (this.isDate ??= new Uint8Array(this.numbers.length))[this.length - 1] = 1;
    this.dates++;
  }

  /** Adds a text again, by the code that `addText` gave for it. */
  addCode(code: number): void {
    this.addNumber(NaN);
    (this.textCodes ??= new Int32Array(this.numbers.length))[this.length - 1] = code;
  }

  /** Returns the text's code, or 0 if it was a numeral or blank. */
  addText(cell: string): number {
    let code = this.codeOfText.get(cell);
    if (code === undefined) {
      const text = cell.trim();
      const isName = this.keepsSpelling || (this.mayHoldNames && !PLAIN_WHOLE_NUMBER.test(text));
      const numeral = isName ? undefined : parseNumeral(text);
      if (numeral || text === '') {
        this.addNumber(numeral?.value ?? NaN, numeral?.marks);
        return 0;
      }
      code = this.codeOfText.get(text) ?? this.register(text);
    }
    this.addCode(code);
    return code;
  }

  /** Adds a value from memory, a workbook or a Parquet file. */
  add(value: unknown): void {
    if (typeof value === 'number') this.addNumber(value);
    else if (typeof value === 'string') this.addText(value);
    else if (value === null || value === undefined) this.addNumber(NaN);
    else if (typeof value === 'boolean') this.addText(labelOf(value));
    else if (typeof value === 'bigint') this.addText(String(value));
    else if (value instanceof Date) this.addDate(value.getTime() / DAY_MS);
    else throw this.refusal('unsupported-column', 'holds values that are not numbers, text or true/false.');
  }

  reserve(capacity: number): void {
    if (capacity <= this.numbers.length) return;
    this.numbers = copied(this.numbers, new Float64Array(capacity));
    this.textCodes &&= copied(this.textCodes, new Int32Array(capacity));
    this.isDate &&= copied(this.isDate, new Uint8Array(capacity));
    this.marks &&= copied(this.marks, new Uint8Array(capacity));
  }

  private register(text: string): number {
    const most = this.request.isIdentifier ? LIMITS.identifiers : LIMITS.distinctTexts;
    if (this.texts.length === most) throw this.refusal('too-many-levels', `holds more than ${most} different texts.`);
    if (text.length > LIMITS.labelLength || text.includes('\0')) {
      const fault = text.includes('\0') ? 'a NUL character' : `more than ${LIMITS.labelLength} characters`;
      throw this.refusal('invalid-label', `has ${fault} in row ${this.length + 1}. Correct the cell.`);
    }
    this.codeOfText.set(text, this.texts.push(text));
    return this.texts.length;
  }

  private refusal(code: string, fault: string): InputError {
    return new InputError(code, `Column "${this.request.name}" ${fault}`, { variable: this.request.name });
  }
}

function copied<T extends Float64Array | Int32Array | Uint8Array>(from: T, to: T): T {
  to.set(from);
  return to;
}

export function checkCellCount(source: string, rows: number, columns: number): void {
  if (rows * columns <= LIMITS.cells) return;
  throw new InputError('file-too-large', `${source} has more than ${LIMITS.cells} cells in the columns in use.`);
}
