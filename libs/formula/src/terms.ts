import { InputError, LIMITS } from '#common';
import { expressionOf, type Expression } from './expression.js';
import {
  COMPARISONS,
  deparse,
  invalid,
  isCall,
  literalValue,
  ungrouped,
  unsupported,
  variablesOf,
  type Binary,
  type Call,
  type Node,
} from './syntax.js';

export interface Term {
  /** R's label, such as `age:sex`. */
  label: string;
  /** What is multiplied, in the order of first appearance in the formula. */
  parts: Expression[];
}

/** A set of parts, as a bit for each. */
type Product = bigint;

const distinct = (products: Product[]): Product[] => [...new Set(products)];
const isSum = (node: Node): boolean => node.kind === 'binary' && (node.operator === '+' || node.operator === '-');

function limited(products: Product[]): Product[] {
  if (products.length <= LIMITS.terms) return products;
  throw new InputError('too-many-terms', `It has more than ${LIMITS.terms} terms, which is the limit.`);
}

function cross(left: Product[], right: Product[]): Product[] {
  return limited(distinct(left.flatMap((first) => right.map((second) => first | second))));
}

/** `(1 | site)` and `(age | site)` are random effects. Only two conditions can be meant as "or". */
function barError(node: Binary): InputError {
  const group = ungrouped(node.right);
  const isCondition = group.kind === 'unary' || (group.kind === 'binary' && !'/:'.includes(group.operator));
  const either = `For "one or the other" in each row, write I(${deparse(node)}).`;
  if (isCondition) return unsupported('A condition with | as a term', either);
  const [name = 'site'] = variablesOf(group).map((one) => deparse({ kind: 'name', name: one }));
  const remedy = `For errors that allow for the groups, add cluster(${name}). To give each its own level, add factor(${name}), or strata(${name}) in a Cox model. If they are other studies, list them under \`studies\` and set \`weighting: random\`.`;
  return unsupported(
    `The random effect (${deparse(node)})`,
    node.left.kind === 'name' && group.kind === 'name' ? `${remedy} ${either}` : remedy,
  );
}

/** Expands the right side of a formula into terms, in the order of R's `terms()`. */
export class TermExpansion {
  intercept = true;
  readonly terms: Term[];
  /** Every part that is named, even if its terms are taken away again. */
  readonly parts: Expression[] = [];
  readonly offsets: Expression[] = [];
  readonly strata: Expression[] = [];

  constructor(rightSide: Node) {
    this.terms = this.expand(rightSide, true, true)
      .map((product) => this.parts.filter((_, index) => (product >> BigInt(index)) & 1n))
      // The baseline hazards take the place of the strata's own term.
      .filter((parts) => !parts.every(({ node }) => isCall(node, 'strata')))
      .sort((a, b) => a.length - b.length)
      .map((parts) => ({ label: parts.map(({ text }) => text).join(':'), parts }));
  }

  /** `adding` is false under a minus sign; `alone` is false there and inside an interaction. */
  private expand(node: Node, adding: boolean, alone: boolean): Product[] {
    if (node.kind === 'group') return this.expand(node.inner, adding, alone);
    if (node.kind === 'literal') {
      if (node.value !== 0 && node.value !== 1) {
        const remedy = typeof node.value === 'string' ? "Put a column's name in backquotes" : 'Do arithmetic in I()';
        throw invalid(`${deparse(node)} is not a term. ${remedy}.`);
      }
      this.intercept = adding === (node.value === 1);
      return [];
    }
    if (node.kind === 'unary' && node.operator === '+') return this.expand(node.operand, adding, alone);
    if (node.kind === 'unary' && node.operator === '-') {
      this.expand(node.operand, !adding, false);
      return [];
    }
    if (isCall(node, 'offset') || isCall(node, 'strata')) return this.special(node, adding, alone);
    return node.kind === 'binary' ? this.combine(node, adding, alone) : this.part(node);
  }

  private combine(node: Binary, adding: boolean, alone: boolean): Product[] {
    const { operator } = node;
    if (operator === '+' || operator === '-') {
      const left = this.expand(node.left, adding, alone);
      if (operator === '+') return limited(distinct([...left, ...this.expand(node.right, adding, alone)]));
      const removed = new Set(this.expand(node.right, !adding, false));
      return left.filter((product) => !removed.has(product));
    }
    if (operator === ':' || operator === '*') {
      const [left, right] = [node.left, node.right].map((side) => this.expand(side, adding, false));
      if (left.length === 0 || right.length === 0) throw invalid(`One side of ${deparse(node)} has no terms.`);
      return operator === ':' ? cross(left, right) : limited(distinct([...left, ...right, ...cross(left, right)]));
    }
    if (operator === '^') return this.power(node, adding);
    const remedy = `For its value in each row, write I(${deparse(node)}).`;
    if (operator === '/' || operator === '%in%') throw unsupported(`Nesting with ${operator}`, remedy);
    if (operator === '|') throw barError(node);
    return this.part(node);
  }

  private power(node: Binary, adding: boolean): Product[] {
    const order = literalValue(node.right);
    if (typeof order !== 'number' || !Number.isInteger(order) || order < 2) {
      throw invalid(`The power in ${deparse(node)} must be a whole number from 2. Do arithmetic in I().`);
    }
    const base = this.expand(node.left, adding, false);
    // R reads age^2 as age, which is never what its writer meant.
    if (base.length === 1) {
      throw invalid(`${deparse(node)} crosses a term with itself. For a power, write I(${deparse(node)}).`);
    }
    let products = base;
    for (let step = 1; step < Math.min(order, base.length + 1); step++) products = cross(base, products);
    return products;
  }

  private special(node: Call, adding: boolean, alone: boolean): Product[] {
    if (!adding || (!alone && node.name === 'offset')) {
      throw unsupported(`${node.name}() ${adding ? 'in an interaction' : 'after a minus sign'}`, 'Add it with +.');
    }
    const list = node.name === 'offset' ? this.offsets : this.strata;
    for (const expression of node.args.map((argument) => expressionOf(argument))) {
      if (!list.some(({ text }) => text === expression.text)) list.push(expression);
    }
    return alone ? [] : this.part(node);
  }

  private part(node: Node): Product[] {
    const expression = expressionOf(node, true);
    const isCondition = node.kind === 'binary' && (COMPARISONS.has(node.operator) || node.operator === '&');
    if (isCondition ? isSum(node.left) || isSum(node.right) : node.kind === 'unary' && isSum(node.operand)) {
      throw invalid(`R reads all of ${expression.text} as one condition. Put the condition alone in I().`);
    }
    if (expression.variables.length === 0) throw invalid(`The term ${expression.text} uses no column.`);
    const index = this.parts.findIndex(({ text }) => text === expression.text);
    return [1n << BigInt(index >= 0 ? index : this.parts.push(expression) - 1)];
  }
}
