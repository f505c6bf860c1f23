export { fileError } from './data-file.js';
export { decodeText, decodeWritten } from './encoding.js';
export { countLevels, relabel } from './factor-column.js';
export { parseDate } from './dates.js';
export { columnFinder } from './header.js';
export {
  byCodePoint,
  dateText,
  DAY_MS,
  labelFinder,
  labelKey,
  labelOf,
  quoted,
  quotedList,
  truthsOf,
} from './labels.js';
export { formatNumber } from './numerals.js';
export { readTable } from './read-table.js';
export type * from './table.js';
