import { expressionOf, parserOf, type Expression } from './expression.js';
import { deparse, invalid, isCall, nameOf, unsupported, variablesOf, type Binary, type Node } from './syntax.js';
import { TermExpansion, type Term } from './terms.js';

/** The left side of a formula. */
export type Outcome = { text: string; variables: string[] } & (
  { kind: 'value'; value: Expression } | { kind: 'survival'; entry?: Expression; time: Expression; status: Expression }
);

export interface Formula {
  /** As R prints it, without any `cluster()`. */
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
  /** The column in `cluster()`, which describes the sample and not the model. */
  cluster?: string;
  hasOffset: boolean;
  hasStrata: boolean;
}

function outcomeOf(node: Node): Outcome {
  const common = { text: deparse(node), variables: variablesOf(node) };
  if (common.variables.length === 0) throw invalid(`The outcome ${common.text} uses no column.`);
  if (!isCall(node, 'Surv')) return { ...common, kind: 'value', value: expressionOf(node) };
  if (node.args.length === 1) throw unsupported('Surv() without a status', 'Write Surv(time, status).');
  const [status, time, entry] = node.args.map((argument) => expressionOf(argument)).reverse();
  return { ...common, kind: 'survival', ...(entry && { entry }), time, status };
}

/** A sum without its `cluster()` terms, which go into `clusters`. */
function withoutClusters(node: Node, clusters: Node[]): Node | undefined {
  if (isCall(node, 'cluster')) return void clusters.push(node.args[0]);
  const sum = node as Node;
  if (sum.kind !== 'binary' || (sum.operator !== '+' && sum.operator !== '-')) return sum;
  const left = withoutClusters(sum.left, clusters);
  const right = sum.operator === '+' ? withoutClusters(sum.right, clusters) : sum.right;
  if (left && right) return { ...sum, left, right };
  return left ?? (right && sum.operator === '-' ? { kind: 'unary', operator: '-', operand: right } : right);
}

function formulaOf(written: Node): Formula {
  if (written.kind !== 'binary' || written.operator !== '~') {
    throw invalid('A formula needs a ~ between the outcome and the terms, as in y ~ age + sex.');
  }
  const clusters: Node[] = [];
  const node: Binary = { ...written, right: withoutClusters(written.right, clusters) ?? { kind: 'literal', value: 1 } };
  const [cluster] = clusters;
  if (cluster && (clusters.length > 1 || cluster.kind !== 'name'))
    throw invalid('A formula can have one cluster(), of one column.');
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
    ...(cluster && { cluster: nameOf(cluster) }),
    hasOffset: offsets.length > 0,
    hasStrata: strata.length > 0,
  };
}

export const parseFormula = parserOf(formulaOf);
export const parseOutcome = parserOf(outcomeOf);
