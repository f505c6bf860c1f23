// Wording, numbers and CSV. It loads no Preact, so the terminal can use it without slowing the start.
export * from './text/csv.js';
export * from './text/evaluation.js';
export * from './text/file-name.js';
export * from './text/heterogeneity.js';
export * from './text/numbers.js';
export * from './text/sections.js';
export * from './text/sites.js';
export * from './text/study-columns.js';
export * from './text/tables.js';
export * from './text/wording.js';
