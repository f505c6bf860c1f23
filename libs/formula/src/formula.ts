import { argumentsOf } from './calls.js';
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
  /** The condition in `subgroup()`: the model is of the rows that meet it. */
  subgroup?: Expression;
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

/** A sum without its calls of one function, whose arguments go into `found`. */
function without(name: string, node: Node, found: Node[]): Node | undefined {
  if (isCall(node, name)) return void found.push(argumentsOf(node).x);
  const sum = node as Node;
  if (sum.kind !== 'binary' || (sum.operator !== '+' && sum.operator !== '-')) return sum;
  const left = without(name, sum.left, found);
  const right = sum.operator === '+' ? without(name, sum.right, found) : sum.right;
  if (left && right) return { ...sum, left, right };
  return left ?? (right && sum.operator === '-' ? { kind: 'unary', operator: '-', operand: right } : right);
}

const ONE: Node = { kind: 'literal', value: 1 };

function formulaOf(written: Node): Formula {
  if (written.kind !== 'binary' || written.operator !== '~') {
    throw invalid('A formula needs a ~ between the outcome and the terms, as in y ~ age + sex.');
  }
  const clusters: Node[] = [];
  const node: Binary = { ...written, right: without('cluster', written.right, clusters) ?? ONE };
  const [cluster] = clusters;
  if (cluster && (clusters.length > 1 || cluster.kind !== 'name'))
    throw invalid('A formula can have one cluster(), of one column.');
  const outcome = outcomeOf(node.left);
  const subgroups: Node[] = [];
  const { intercept, terms, parts, offsets, strata } = new TermExpansion(
    without('subgroup', node.right, subgroups) ?? ONE,
  );
  if (subgroups.length > 1) throw invalid('A model can have one subgroup. Join its conditions with &.');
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
    ...(subgroups.length > 0 && { subgroup: expressionOf(subgroups[0]) }),
    hasOffset: offsets.length > 0,
    hasStrata: strata.length > 0,
  };
}

export const parseFormula = parserOf(formulaOf);
export const parseOutcome = parserOf(outcomeOf);
