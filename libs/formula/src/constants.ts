// Arguments that are the same for every row, such as breaks and knots.
import { InputError, LIMITS } from '#common';
import { argumentsOf, isLearnt } from './calls.js';
import { OPERATORS } from './operations.js';
import { deparse, invalid, type Call, type Literal, type Node } from './syntax.js';

/** What each call that takes numbers from the internal rows took, by the call's text. */
export type Learnt = Map<string, number[]>;

export function learntBy(call: Call, learnt: Learnt): number[] {
  const name = deparse(call);
  const values = learnt.get(name);
  if (values) return values;
  throw new InputError('incomplete-coding', `The request does not say how to code ${name}.`, { variable: name });
}

function sequence(from: number, to: number, by: number, node: Node): number[] {
  const length = Math.floor((to - from) / by + 1e-10) + 1;
  if (length >= 1 && length <= LIMITS.levels) return Array.from({ length }, (_, k) => from + k * by);
  throw invalid(`${deparse(node)} must have from 1 to ${LIMITS.levels} values.`);
}

export function constantsOf(node: Node, learnt: Learnt): Literal['value'][] {
  const number = (part: Node): number => numberOf(part, learnt);
  if (node.kind === 'literal') return [node.value];
  if (node.kind === 'group') return constantsOf(node.inner, learnt);
  if (node.kind === 'unary' && node.operator !== '!') {
    return numbersOf(node.operand, learnt).map((value) => (node.operator === '-' ? -value : value));
  }
  if (node.kind === 'binary' && node.operator === ':') {
    const [from, to] = [number(node.left), number(node.right)];
    return sequence(from, to, to < from ? -1 : 1, node);
  }
  if (node.kind === 'binary' && '+-*/^'.includes(node.operator)) {
    const [left, right] = [numbersOf(node.left, learnt), numbersOf(node.right, learnt)];
    const longer = left.length < right.length ? right : left;
    return longer.map((_, k) => OPERATORS[node.operator](left[k % left.length], right[k % right.length]));
  }
  if (node.kind === 'call' && node.name === 'c') return node.args.flatMap((one) => constantsOf(one, learnt));
  if (node.kind === 'call' && node.name === 'seq') {
    const { x, to, by } = argumentsOf(node);
    return sequence(number(x), number(to as Node), by ? number(by) : 1, node);
  }
  if (isLearnt(node) && ['mean', 'sd', 'median', 'quantile'].includes(node.name)) return learntBy(node, learnt);
  throw invalid(`${deparse(node)} must be the same for every row, as 3 and c(40, 60) are.`);
}

export function numbersOf(node: Node, learnt: Learnt): number[] {
  const values = constantsOf(node, learnt);
  if (values.every((value) => typeof value === 'number' && !Number.isNaN(value))) return values as number[];
  throw invalid(`${deparse(node)} must be numbers.`);
}

export function numberOf(node: Node, learnt: Learnt): number {
  const [value, another] = numbersOf(node, learnt);
  if (another === undefined && Number.isFinite(value)) return value;
  throw invalid(`${deparse(node)} must be one finite number.`);
}

export function countOf(node: Node, learnt: Learnt, least: number, most: number): number {
  const value = numberOf(node, learnt);
  if (Number.isInteger(value) && value >= least && value <= most) return value;
  throw invalid(`${deparse(node)} must be a whole number from ${least} to ${most}.`);
}

export function flagOf(node: Node | undefined, otherwise: boolean): boolean {
  if (!node) return otherwise;
  if (node.kind === 'literal' && typeof node.value === 'boolean') return node.value;
  throw invalid(`${deparse(node)} must be TRUE or FALSE.`);
}
