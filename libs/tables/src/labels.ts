import { formatNumber, Marks, parseNumeral, type Numeral } from './numerals.js';

const TRUTH = new Map([
  ...['true', 't', 'yes', 'y'].map((word) => [word, 1] as const),
  ...['false', 'f', 'no', 'n'].map((word) => [word, 0] as const),
]);

const SURROGATE = /[\uD800-\uDFFF]/;

const OPPOSITES = new Map(Object.entries({ t: 'f', f: 't', y: 'n', n: 'y' }));

/**
 * Text without the differences that people do not mean: letter case, spacing, invisible marks, Unicode composition, and
 * the wide letters of East Asian keyboards.
 */
export function fold(text: string): string {
  return text
    .normalize('NFC')
    .replace(/\p{Cf}/gu, '')
    .replace(/[Ａ-Ｚａ-ｚ]/g, (letter) => letter.normalize('NFKC'))
    .trim()
    .replace(/\s+/g, ' ')
    .toLowerCase();
}

/** A label is also the same with a full stop after its last word. */
const foldLabel = (text: string): string => fold(text).replace(/(?<=\p{L}{2})\.$/u, '');

/** 1 for `TRUE`, `yes` or `1`, and 0 for their opposites. */
export function truthOf(text: string): number | undefined {
  const value = TRUTH.get(fold(text)) ?? parseNumeral(text)?.value;
  return value === 0 || value === 1 ? value : undefined;
}

/**
 * As `truthOf`, for one of a column's texts. A letter counts only beside its opposite, since alone F may be female,
 * T a trace, and N the missing value that SAS calls .N.
 */
export function truthAmong(texts: readonly string[]): (text: string) => number | undefined {
  const letters = new Set(texts.filter((text) => text.length === 1).map(fold));
  return (text) => {
    const opposite = OPPOSITES.get(fold(text));
    return opposite && !letters.has(opposite) ? undefined : truthOf(text);
  };
}

/** The truth of each label, if they are one word for true and one for false. */
export function truthsOf(labels: readonly string[]): number[] | undefined {
  // T and N are more likely tumour and normal.
  if (labels.length !== 2 || /^(?:[tf][yn]|[yn][tf])$/i.test(labels.join(''))) return undefined;
  const [first, second] = labels.map(truthOf);
  return first === undefined || second === undefined || first === second ? undefined : [first, second];
}

/** The label for a value in a plan or a column. */
export function labelOf(value: string | number | boolean): string {
  if (typeof value === 'boolean') return value ? 'TRUE' : 'FALSE';
  if (typeof value === 'string') return value.trim();
  // As R prints an integer column: 100000, not 1e+05.
  return Number.isInteger(value) ? String(value) : formatNumber(value);
}

/** Equal for two spellings of one label, such as `Male` and `male`, or `1.0` and `1`. */
export function labelKey(text: string): string {
  const numeral = exactNumeral(text);
  return numeral && numeral.marks !== Marks.commaOrThousands ? labelOf(numeral.value) : foldLabel(text);
}

/** Not one with more whole digits than a number can hold. */
export function exactNumeral(text: string): Numeral | undefined {
  const numeral = parseNumeral(text);
  return numeral && Math.abs(numeral.value) <= Number.MAX_SAFE_INTEGER ? numeral : undefined;
}

/**
 * As `labelKey`, where no levels say what is meant: `1.1` and `1.10`, or `01` and `1`, may be two names. Only in text
 * that has no types is `1.0` taken for a program's way to write 1.
 */
export function nameKey(text: string, isUntyped: boolean): string {
  return isUntyped && /^\d+[.,]0$/.test(text) ? text.slice(0, -2) : foldLabel(text);
}

/** Finds the index of the label that a text (one of `texts`) spells, or -1 if there is none or it could be either of two. */
export function labelFinder(labels: readonly string[], texts: readonly string[] = []): (text: string) => number {
  const truth = truthAmong(texts);
  const exact = new Map(labels.map((label, index) => [label, index]));
  let loose: Map<string, number> | undefined;
  return (text) => {
    const index = exact.get(text);
    if (index !== undefined) return index;
    if (!loose) {
      loose = new Map();
      for (const [at, key] of labels.map(labelKey).entries()) loose.set(key, loose.has(key) ? -1 : at);
    }
    return loose.get(labelKey(text)) ?? truthsOf(labels)?.indexOf(truth(text) ?? -1) ?? -1;
  };
}

/** UTF-8 bytes sort as code points do, which JavaScript's own order of strings does not. */
export function byCodePoint(left: string, right: string): number {
  if (!SURROGATE.test(left) && !SURROGATE.test(right)) return left < right ? -1 : Number(left > right);
  return Buffer.compare(Buffer.from(left), Buffer.from(right));
}

/** A cell or label for a message. */
export function quoted(text: string): string {
  return `"${text.length > 60 ? `${text.slice(0, 60).replace(/\p{Surrogate}$/u, '')}…` : text}"`;
}

export function quotedList(texts: readonly string[]): string {
  return texts.slice(0, 12).map(quoted).join(', ') + (texts.length > 12 ? ', …' : '');
}

export const DAY_MS = 86_400_000;
/** How far from 1970 a `Date` reaches. */
export const MOST_DAYS = 1e8;

/** The label for some days since 1970. */
export function dateText(days: number): string {
  return new Date(Math.round(days * DAY_MS)).toISOString().replace(/(T00:00:00)?\.000Z$/, '');
}
