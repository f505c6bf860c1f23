import { located } from '#common';
import { parse } from './parser.js';
import { gives, isLearnt, operandsOf } from './calls.js';
import { constantsOf } from './constants.js';
import {
  deparse,
  descendants,
  invalid,
  isCall,
  unsupported,
  variablesOf,
  type Call,
  type Literal,
  type Node,
} from './syntax.js';

/** Something with one value for each row. */
export interface Expression {
  /** As R prints it. */
  text: string;
  variables: string[];
  node: Node;
  /** The calls in it that all studies must code alike: they give levels, or take numbers from the internal rows. */
  sharedCalls: Call[];
}

/** The values on the right of `%in%`. */
export const membersOf = (node: Node): Literal['value'][] => constantsOf(node, new Map());

function checkValue(node: Node): void {
  if (node.kind === 'call') {
    if (node.name === 'Surv') throw invalid('Surv() can only stand as the whole left side of a formula.');
    if (node.name === 'is.na') {
      throw invalid('is.na() can only stand in a `subset`, alone or joined to other conditions by &, | and !.');
    }
    if (gives(node, 'special') || gives(node, 'basis')) {
      throw invalid(`${(node as Call).name}() can only stand as a term of a formula.`);
    }
    if (isCall(node, 'c')) throw invalid('c() can only stand after %in%, or for an argument such as `breaks`.');
  } else if (node.kind === 'literal' && node.value === Infinity) {
    throw invalid('Inf can only stand among the breaks of cut(). If it is the name of a column, put it in backquotes.');
  } else if (node.kind === 'binary') {
    if (node.operator === '~') throw invalid('A ~ can only stand between the outcome and the terms of a formula.');
    if (node.operator === ':') throw unsupported(`The range ${deparse(node)}`, 'It can only stand after %in%.');
    if (node.operator === '%in%') {
      if (variablesOf(node.right).length > 0) {
        throw invalid(`%in% takes numbers or quoted labels, as in c(1, 2) or c("a", "b"), not ${deparse(node.right)}.`);
      }
      membersOf(node.right);
      return checkValue(node.left);
    }
  }
  operandsOf(node).forEach(checkValue);
}

/** As a term, it may also be a basis or `strata()`. */
export function expressionOf(node: Node, isTerm = false): Expression {
  if (isTerm && (gives(node, 'basis') || isCall(node, 'strata'))) operandsOf(node).forEach(checkValue);
  else checkValue(node);
  const sharedCalls = descendants(node).filter(
    (part): part is Call => gives(part, 'factor') || isCall(part, 'strata') || isLearnt(part),
  );
  return { text: deparse(node), variables: variablesOf(node), node, sharedCalls };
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
export const parseExpression = parserOf((node) => expressionOf(node));
