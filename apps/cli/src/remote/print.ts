import { plainText } from '../terminal.js';

type Cell = string | number | null | undefined;

/** The value as JSON if that was asked for, and otherwise in words. */
export function print({ json }: { json?: boolean }, value: unknown, words: () => string): void {
  console.log(json ? JSON.stringify(value, null, 2) : plainText(words()));
}

/** Columns by their headings. */
export function table<Row>(rows: Row[], columns: Record<string, (row: Row) => Cell>, ifEmpty = ''): string {
  if (rows.length === 0) return ifEmpty;
  const cellText = (cell: Cell): string => plainText(String(cell ?? '-')).replace(/[\n\t]/g, ' ');
  const lines = [Object.keys(columns), ...rows.map((row) => Object.values(columns).map((cell) => cellText(cell(row))))];
  const widths = lines[0].map((_, column) => Math.max(...lines.map((line) => line[column].length)));
  return lines
    .map((line) =>
      line
        .map((cell, column) => cell.padEnd(widths[column]))
        .join('  ')
        .trimEnd(),
    )
    .join('\n');
}

export function when(time: string | null): string | null {
  return time && `${time.slice(0, 19).replace('T', ' ')}Z`;
}

export function ago(time: string | null): string {
  if (time === null) return 'never';
  const seconds = Math.max(0, (Date.now() - Date.parse(time)) / 1000);
  if (seconds < 120) return `${Math.floor(seconds)} s ago`;
  if (seconds < 7200) return `${Math.floor(seconds / 60)} min ago`;
  return seconds < 172_800 ? `${Math.floor(seconds / 3600)} h ago` : `${Math.floor(seconds / 86_400)} days ago`;
}

/** One word of a shell command, whatever it holds. */
export function shellWord(text: string): string {
  return /^[\w@%+=:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", String.raw`'\''`)}'`;
}
