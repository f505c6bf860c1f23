import { expressionOf, parserOf, type Expression } from './expression.js';
import { deparse, invalid, isCall, unsupported, variablesOf, type Node } from './syntax.js';
import { TermExpansion, type Term } from './terms.js';

/** The left side of a formula. */
export type Outcome = { text: string; variables: string[] } & (
  { kind: 'value'; value: Expression } | { kind: 'survival'; time: Expression; status: Expression }
);

export interface Formula {
  /** As R prints it. */
  text: string;
  outcome: Outcome;
  intercept: boolean;
  /** In R's order, without offsets and strata. */
  terms: Term[];
  /** The columns that it uses, the outcome's first. */
  variables: string[];
  /** Everything on the right side but offsets and strata. */
  parts: Expression[];
  offsets: Expression[];
  strata: Expression[];
  hasOffset: boolean;
  hasStrata: boolean;
}

function outcomeOf(node: Node): Outcome {
  const common = { text: deparse(node), variables: variablesOf(node) };
  if (common.variables.length === 0) throw invalid(`The outcome ${common.text} uses no column.`);
  if (!isCall(node, 'Surv')) return { ...common, kind: 'value', value: expressionOf(node) };
  if (node.args.length !== 2) {
    const what = node.args.length === 1 ? 'Surv() without a status' : 'Surv() with start and stop times';
    throw unsupported(what, 'Write Surv(time, status).');
  }
  return { ...common, kind: 'survival', time: expressionOf(node.args[0]), status: expressionOf(node.args[1]) };
}

function formulaOf(node: Node): Formula {
  if (node.kind !== 'binary' || node.operator !== '~') {
    throw invalid('A formula needs a ~ between the outcome and the terms, as in y ~ age + sex.');
  }
  const outcome = outcomeOf(node.left);
  const { intercept, terms, parts, offsets, strata } = new TermExpansion(node.right);
  if (parts.some(({ text }) => text === outcome.text)) {
    throw invalid(`The outcome ${outcome.text} is also among the terms. Remove it there.`);
  }
  return {
    text: deparse(node),
    outcome,
    intercept,
    terms,
    variables: variablesOf(node),
    parts,
    offsets,
    strata,
    hasOffset: offsets.length > 0,
    hasStrata: strata.length > 0,
  };
}

export const parseFormula = parserOf(formulaOf);
export const parseOutcome = parserOf(outcomeOf);
