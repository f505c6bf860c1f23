export { checkVariables } from './check.js';
export { draftSchema, Ledger, type Prepared, type Verdict } from './ledger.js';
export * from './policy.js';
export { prepareSummary } from './prepare.js';
export { refusal, type Rule } from './rules.js';
export * from './stored.js';
