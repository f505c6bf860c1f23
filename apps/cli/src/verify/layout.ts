import { plainText } from '../terminal.js';

/** Evidence is written by those under audit, so none of its text may start a line or reverse one. */
export function oneLine(text: string): string {
  return plainText(text).replace(/[\n\t\u2028\u2029\p{Bidi_Control}]/gu, ' ');
}

/** A titled list, or nothing if it is empty. */
export function section(title: string, lines: string[], mark = ''): string[] {
  return lines.length === 0 ? [] : [[oneLine(title), ...lines.map((line) => `  ${mark}${oneLine(line)}`)].join('\n')];
}

/** Rows as lines, in columns aligned left. */
export function aligned(rows: string[][]): string[] {
  const cells = rows.map((row) => row.map(oneLine));
  const widths = (cells[0] ?? []).map((_, j) => Math.max(...cells.map((row) => row[j]?.length ?? 0)));
  return cells.map((row) =>
    row
      .map((cell, j) => cell.padEnd(widths[j]))
      .join('  ')
      .trimEnd(),
  );
}

export function paragraphs(...blocks: string[]): string {
  return `${blocks.join('\n\n')}\n`;
}

/** With a place for the sign, so that columns line up. */
export function figure(value: number, plus = ' '): string {
  return `${value < 0 ? '' : plus}${value.toPrecision(4)}`;
}

export function show<Value>(value: Value, { json }: { json?: boolean }, describe: (value: Value) => string): void {
  process.stdout.write(json ? `${JSON.stringify(value, null, 2)}\n` : describe(value));
}
