export * from './canonical.js';
export * from './enrolment.js';
export * from './messages.js';
export * from './parse-plan.js';
export * from './plan.js';
export * from './result.js';
export * from './signing.js';
export * from './summary.js';
