export { buildDesign, INTERCEPT, type Design } from './design.js';
export { evaluateColumn, evaluateNumber, evaluateSubgroup } from './evaluate.js';
export { parseExpression, type Expression } from './expression.js';
export { parseFormula, parseOutcome, type Formula, type Outcome } from './formula.js';
export type { Frame } from './frame.js';
export { evaluateOutcome, type OutcomeValues } from './outcome.js';
export { readFrame, type CodingSource } from './read-frame.js';
export type { Term } from './terms.js';
export { restrictCoding, type Usage } from './usage.js';
