export { checkVariables } from './check.js';
export { draftSchema, Ledger, type Prepared } from './ledger.js';
export * from './policy.js';
export { prepareSummary, type History, type Verdict } from './prepare.js';
export { refusal, type Rule } from './rules.js';
export * from './stored.js';
