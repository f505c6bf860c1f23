import { located } from '#common';
import { parse } from './parser.js';
import {
  childrenOf,
  deparse,
  descendants,
  invalid,
  isCall,
  literalValue,
  ungrouped,
  unsupported,
  variablesOf,
  type Call,
  type Node,
} from './syntax.js';

/** Something with one value for each row. */
export interface Expression {
  /** As R prints it. */
  text: string;
  variables: string[];
  node: Node;
  /** The `factor()` calls in it, whose levels all studies must share. */
  factorCalls: Call[];
}

const PLACES = new Map([
  ['Surv', 'as the whole left side of a formula'],
  ['offset', 'as a term of a formula'],
  ['strata', 'as a term of a formula'],
  ['c', 'after %in%'],
]);

/** The values on the right of `%in%`. */
export function membersOf(wrapped: Node): Node[] {
  const node = ungrouped(wrapped);
  return isCall(node, 'c') ? node.args : [node];
}

function checkValue(node: Node): void {
  if (node.kind === 'call') {
    if (PLACES.has(node.name)) throw invalid(`${node.name}() can only stand ${PLACES.get(node.name)}.`);
    if (node.args.length > 1) {
      const remedy = node.name === 'factor' ? 'Declare `levels` under `variables`.' : 'Give it one.';
      throw unsupported(`${node.name}() with more than one argument`, remedy);
    }
  } else if (node.kind === 'binary') {
    if (node.operator === '~') throw invalid('A ~ can only stand between the outcome and the terms of a formula.');
    if (node.operator === ':') throw unsupported(`The range ${deparse(node)}`, 'List the values, as in c(1, 2, 3).');
    if (node.operator === '%in%') {
      const other = membersOf(node.right).find((member) => literalValue(member) === undefined);
      if (!other) return checkValue(node.left);
      checkValue(other);
      throw invalid(`%in% takes numbers or quoted labels, as in c(1, 2) or c("a", "b"), not ${deparse(other)}.`);
    }
  }
  childrenOf(node).forEach(checkValue);
}

export function expressionOf(node: Node): Expression {
  checkValue(node);
  const factorCalls = descendants(node).filter((part) => isCall(part, 'factor'));
  return { text: deparse(node), variables: variablesOf(node), node, factorCalls };
}

const MOST_REMEMBERED = 2000;

/** A parser that quotes the text in its errors, and remembers results since repeated fits parse the same texts. */
export function parserOf<T>(build: (node: Node) => T): (text: string) => T {
  const remembered = new Map<string, T>();
  return (text) => {
    let result = remembered.get(text);
    if (result !== undefined) return result;
    try {
      result = build(parse(text));
    } catch (error) {
      throw located(`In "${text.length > 200 ? `${text.slice(0, 200)}…` : text}"`, error);
    }
    if (remembered.size === MOST_REMEMBERED) remembered.clear();
    remembered.set(text, result);
    return result;
  };
}

/** Parses a subgroup or the subject of a mean. `TRUE` is the subgroup of everyone. */
export const parseExpression = parserOf(expressionOf);
