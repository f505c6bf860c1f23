export { checkVariables } from './check.js';
export * from './policy.js';
export { prepareSummary, type Release, type Verdict } from './prepare.js';
export { refusal, type Rule } from './rules.js';
export * from './stored.js';
