import type { Coding, Imputation, Model, Sampling, Subset } from '#protocol';
import { gives, operandsOf } from './calls.js';
import type { Expression } from './expression.js';
import type { Formula, Outcome } from './formula.js';
import { deparse, descendants, isCall, ungrouped, type Call, type Node } from './syntax.js';

/** All that one study's rows are needed for. */
export interface Usage {
  outcome: Outcome;
  model: Model;
  formulas: Formula[];
  expressions: Expression[];
  sampling?: Sampling;
  imputation?: Imputation;
  subset?: Subset;
  /** The conditions of the `subset` that hold in every study, and so take declared levels out of the coding. */
  everywhere?: string[];
  /** Columns that only other studies use, and that may be declared for them. */
  elsewhere?: string[];
  /** A column that identifies people, for a site's own rules. */
  person?: string;
}

export interface Needs {
  /** Sorted. Those that only describe the sample are not among them. */
  variables: string[];
  /** Those that only divide rows into strata, for which each study may have labels of its own. */
  onlyStrata: Set<string>;
  /** Those that are computed with, or compared with a number. */
  asNumbers: Set<string>;
  /** Those whose values count as they stand: all but the ones that only `factor()` or `strata()` take. */
  asValues: Set<string>;
  /** By their text. */
  sharedCalls: Map<string, Call>;
  /** The column that `event` can apply to. */
  eventVariable?: string;
}

const hasText = (node: Node): boolean =>
  descendants(node).some((part) => part.kind === 'literal' && typeof part.value === 'string');

export function numericNames(node: Node, isComputed: boolean): string[] {
  if (node.kind === 'name') return isComputed ? [node.name] : [];
  let computes = !(gives(node, 'factor') || isCall(node, 'strata')) || isCall(node, 'cut');
  const other = node as Node;
  if (other.kind === 'group' || isCall(other, 'I')) computes = isComputed;
  else if ((other as Node).kind === 'binary') computes = !hasText(other);
  return operandsOf(other).flatMap((operand) => numericNames(operand, computes));
}

function valueNames(node: Node): string[] {
  const isLevels = node.kind === 'call' && ['factor', 'as.factor', 'strata'].includes(node.name);
  return node.kind === 'name'
    ? [node.name]
    : operandsOf(node).flatMap((one) => (isLevels && one.kind === 'name' ? [] : valueNames(one)));
}

export function needsOf({ outcome, formulas, expressions }: Usage): Needs {
  const response = outcome.kind === 'value' ? outcome.value : outcome.status;
  const times = outcome.kind === 'survival' ? [outcome.time, ...(outcome.entry ? [outcome.entry] : [])] : [];
  const values = new Set([response, ...times, ...expressions]);
  const onlyStrata = new Set<string>();
  for (const formula of new Set(formulas)) {
    for (const expression of [...formula.parts, ...formula.offsets]) values.add(expression);
    if (formula.subgroup) values.add(formula.subgroup);
    for (const expression of formula.strata) {
      const isWrapped = isCall(expression.node, 'factor') || isCall(expression.node, 'as.factor');
      const [node, ...more] = isWrapped ? (expression.node as Call).args : [expression.node];
      if (node.kind === 'name' && more.length === 0) onlyStrata.add(node.name);
      else values.add(expression);
    }
  }
  const variables = new Set(onlyStrata);
  const asNumbers = new Set<string>();
  const sharedCalls = new Map<string, Call>();
  for (const expression of values) {
    for (const call of expression.sharedCalls) sharedCalls.set(deparse(call), call);
    for (const name of numericNames(expression.node, expression === response || times.includes(expression)))
      asNumbers.add(name);
    for (const name of expression.variables) {
      variables.add(name);
      onlyStrata.delete(name);
    }
  }
  const asValues = new Set([...values].flatMap((expression) => valueNames(expression.node)));
  const node = ungrouped(response.node);
  const eventVariable = node.kind === 'name' ? node.name : undefined;
  return { variables: [...variables].sort(), onlyStrata, asNumbers, asValues, sharedCalls, eventVariable };
}

/** The part of a coding that a usage needs. */
export function restrictCoding(coding: Coding, usage: Usage): Coding {
  const { variables, onlyStrata, sharedCalls } = needsOf(usage);
  const constants = coding.constants?.filter(({ name }) => sharedCalls.has(name));
  return {
    variables: coding.variables
      .filter(({ name }) => variables.includes(name))
      .map((variable) => {
        const { name, missing } = variable;
        return onlyStrata.has(name) ? { name, type: 'factor', ...(missing && { missing }) } : variable;
      }),
    factors: coding.factors.filter(({ name }) => sharedCalls.has(name)),
    ...(constants?.length && { constants }),
  };
}

/** Whether an agent of message version 1 can read an expression or a formula. */
export function isFirstReleaseSyntax(node: Node): boolean {
  const known = ['I', 'log', 'sqrt', 'exp', 'factor', 'offset'];
  return descendants(node).every((part) => {
    if (part.kind === 'literal') return part.spelling === undefined;
    if (part.kind === 'binary' && part.operator === '%in%') {
      return descendants(part.right).every((member) => member.kind !== 'binary');
    }
    if (part.kind !== 'call') return true;
    return !part.names && !part.prefix && (part.name === 'c' || (known.includes(part.name) && part.args.length === 1));
  });
}
