import { InputError, LIMITS, Problems, suggestion } from '#common';
import { fold, quoted, quotedList } from './labels.js';
import type { ColumnRequest } from './table.js';

/** How many rows from the top may hold the header. */
export const HEADER_SEARCH_ROWS = 100;

/** Programs turn a space in a name into `.` or `_`. */
const headerKey = (name: string): string => fold(name).replace(/[ ._]+/g, '_');

/** Whether a header has a column that a name would be read from. */
export function columnFinder(header: string[]): (name: string) => boolean {
  const keys = new Set(header.map(headerKey));
  return (name) => keys.has(headerKey(name));
}

/** The index of the row that names most of the requested columns, or else the fullest, and a score to compare by. */
export function findHeader(rows: string[][], requests: ColumnRequest[]): { index: number; score: number } {
  const wanted = new Set(requests.map(({ name }) => headerKey(name)));
  let best = { index: -1, score: 0 };
  for (const [index, row] of rows.entries()) {
    const filled = row.filter((cell) => cell !== '');
    const found = new Set(filled.map(headerKey).filter((key) => wanted.has(key))).size;
    // R and pandas give their row names a column with no name.
    const fullness = filled.length + Number(row[0] === '' && filled.length > 0);
    const score = found + fullness / (fullness + 1);
    if (score > best.score && (found === 0 || found > Math.floor(best.score))) best = { index, score };
    if (found === wanted.size && found > 0) break;
  }
  return best;
}

/** The position of each requested column in the header. */
export function locateColumns(header: string[], requests: ColumnRequest[], source: string): number[] {
  if (header.length > LIMITS.columns) {
    throw new InputError('too-many-columns', `${source} has more than ${LIMITS.columns} columns.`);
  }
  const problems = new Problems();
  const positions = new Map<string, number>();
  const duplicates = new Map<number, number>();
  for (const [position, name] of header.entries()) {
    const earlier = positions.get(name);
    if (earlier === undefined) positions.set(name, position);
    else duplicates.set(earlier, position);
  }

  const taken = new Set(requests.map(({ name }) => name));
  const located = requests.map(({ name }) => {
    const exact = positions.get(name);
    if (exact !== undefined) return exact;
    const names = [...positions.keys()].filter((candidate) => candidate !== '');
    const alike = names.filter((candidate) => !taken.has(candidate) && headerKey(candidate) === headerKey(name));
    if (alike.length === 1) {
      taken.add(alike[0]);
      return header.indexOf(alike[0]);
    }
    const [code, fault] =
      alike.length > 1
        ? ['duplicate-column', `column "${name}" could be any of ${quotedList(alike)}. Rename one.`]
        : ['unknown-column', `there is no column "${name}". ${suggestion(name, names)}`];
    problems.add(new InputError(code, `${source}: ${fault}`, { variable: name }));
    return -1;
  });
  located.forEach((position, index) => {
    const twin = duplicates.get(position);
    if (twin === undefined) return;
    const message = `${source}: the header has a duplicate: columns ${position + 1} and ${twin + 1} are both named ${quoted(header[twin])}. Rename one.`;
    problems.add(new InputError('duplicate-column', message, { variable: requests[index].name }));
  });
  problems.throwIfAny();
  return located;
}
