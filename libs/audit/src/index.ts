export * from './log/checkpoint.js';
export * from './log/entry.js';
export * from './log/merkle.js';
export * from './log/proof-checks.js';
export * from './log/proof-paths.js';
