import { InputError, LIMITS, Problems } from '#common';
import type { Model } from '#protocol';
import type { Column } from '#tables';
import { evaluateColumn, evaluateNumber } from './evaluate.js';
import type { Expression } from './expression.js';
import type { Formula } from './formula.js';
import type { Frame } from './frame.js';
import { asFactor, checkLevelsPresent, spread } from './levels.js';
import { applyOperator, firstNonFinite } from './operations.js';
import { nameOf } from './syntax.js';
import type { Term } from './terms.js';

export const INTERCEPT = '(Intercept)';

/** R's model matrix, by columns. They are shared with the frame and with other designs: never write to them. */
export interface Design {
  names: string[];
  columns: Float64Array[];
  /** The label of the term that each column belongs to. */
  termOf: string[];
  offset?: Float64Array;
  /** From 0, in the order of the strata's labels. */
  strata?: Int32Array;
}

/** A column that is made only when it is first needed. Names can collide, and keys cannot. */
interface Piece {
  name: string;
  key: string;
  make: () => Float64Array;
}

function valuesOf({ key, make }: Piece, frame: Frame): Float64Array {
  const values = frame.products.get(key) ?? make();
  frame.products.set(key, values);
  return values;
}

function piecesOf(part: Expression, column: Column, allLevels: boolean): Piece[] {
  if (column.type === 'number' || column.type === 'date')
    return [{ name: part.text, key: part.text, make: () => column.values }];
  const labels = column.type === 'factor' ? column.labels : ['FALSE', 'TRUE'];
  const indicator = (level: number): Float64Array => {
    if (column.type === 'logical' && level === 1) return column.values;
    const byLevel = labels.map((_, index) => Number(index === level));
    return spread(asFactor(column), byLevel);
  };
  return labels
    .map((label, level) => ({ name: part.text + label, key: `${part.text}\0${level}`, make: () => indicator(level) }))
    .slice(allLevels ? 0 : 1);
}

function product(left: Piece, right: Piece, frame: Frame): Piece {
  const name = `${left.name}:${right.name}`;
  const make = (): Float64Array => {
    const values = applyOperator('*', valuesOf(left, frame), valuesOf(right, frame));
    const row = firstNonFinite(values);
    if (row >= 0) throw frame.rowError('not-finite', row, name, `${name} is too large. Change its units.`);
    return values;
  };
  return { name, key: `${left.key}\0:${right.key}`, make };
}

/** R drops a factor's first level from a term only if the rest of that term lies within an earlier one. */
function hasMargin(part: Expression, term: Term, earlier: Term[]): boolean {
  const rest = term.parts.filter((other) => other !== part);
  return rest.length === 0 || earlier.some(({ parts }) => rest.every((other) => parts.includes(other)));
}

function strataOf(expressions: Expression[], frame: Frame): Int32Array {
  return expressions
    .map((expression) => asFactor(evaluateColumn(expression, frame)))
    .reduce(
      (strata, { codes, labels }) => {
        const values = new Float64Array(frame.n);
        for (let row = 0; row < values.length; row++) values[row] = strata[row] * labels.length + codes[row];
        return asFactor({ type: 'number', values }).codes;
      },
      new Int32Array(frame.n) as Int32Array,
    );
}

function checkParts({ terms }: Formula, frame: Frame): void {
  const problems = new Problems();
  for (const part of new Set(terms.flatMap(({ parts }) => parts))) {
    problems.attempt(() => {
      const column = evaluateColumn(part, frame);
      if (column.type === 'factor') checkLevelsPresent(column, nameOf(part.node), frame);
    });
  }
  problems.throwIfAny();
}

/** A Cox model is coded as if it had an intercept, which is then left out, as `coxph` does. */
export function buildDesign(formula: Formula, frame: Frame, model: Model): Design {
  if (formula.hasStrata && model !== 'cox') {
    throw new InputError('misplaced-strata', `strata() needs \`model: cox\`. In a ${model} model, use factor().`);
  }
  checkParts(formula, frame);
  const design: Design = { names: [], columns: [], termOf: [] };
  const add = (piece: Piece, term: string): void => {
    if (design.names.includes(piece.name)) {
      const message = `Two coefficients of ${formula.text} would both be named ${piece.name}. Rename a column or a level.`;
      throw new InputError('duplicate-term', message, { variable: piece.name });
    }
    design.names.push(piece.name);
    design.columns.push(valuesOf(piece, frame));
    design.termOf.push(term);
  };
  if (formula.intercept && model !== 'cox') {
    add({ name: INTERCEPT, key: '', make: () => new Float64Array(frame.n).fill(1) }, INTERCEPT);
  }

  // Without an intercept, the first factor keeps all of its levels.
  let needsBaseline = !formula.intercept && model !== 'cox';
  for (const [index, term] of formula.terms.entries()) {
    const factors = term.parts.map((part) => {
      const column = evaluateColumn(part, frame);
      if (column.type === 'number' || column.type === 'date') return piecesOf(part, column, false);
      const allLevels = needsBaseline || !hasMargin(part, term, formula.terms.slice(0, index));
      needsBaseline = false;
      return piecesOf(part, column, allLevels);
    });
    if (design.names.length + factors.reduce((count, { length }) => count * length, 1) > LIMITS.terms) {
      const message = `With ${term.label}, the model has more than ${LIMITS.terms} coefficients, which is the limit.`;
      throw new InputError('too-many-terms', message, { variable: term.label });
    }
    const pieces = factors.reduce((lefts, rights) =>
      rights.flatMap((right) => lefts.map((left) => product(left, right, frame))),
    );
    for (const piece of pieces) add(piece, term.label);
  }

  if (formula.hasOffset) {
    const offsets = formula.offsets.map((offset) => evaluateNumber(offset, frame));
    design.offset = offsets.reduce((sum, next) => applyOperator('+', sum, next));
  }
  if (formula.hasStrata) design.strata = strataOf(formula.strata, frame);
  return design;
}
