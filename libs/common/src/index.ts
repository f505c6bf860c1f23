export * from './cached.js';
export * from './errors.js';
export * from './limits.js';
export * from './lock.js';
export * from './package.js';
export * from './progress.js';
export * from './suggest.js';
