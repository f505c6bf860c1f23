export { fileError } from './data-file.js';
export { decodeText, isOtherCodePage, OTHER_CODE_PAGE } from './encoding.js';
export { countLevels, relabel } from './factor-column.js';
export { byCodePoint, labelFinder, labelKey, labelOf, quoted, quotedList, truthsOf } from './labels.js';
export { formatNumber } from './numerals.js';
export { readTable } from './read-table.js';
export type * from './table.js';
