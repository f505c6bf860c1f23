import { InputError, LIMITS, Problems } from '#common';
import { MODEL_TRAITS, type Model } from '#protocol';
import { countLevels, quoted, type Column, type FactorColumn } from '#tables';
import { levelsLeft } from './conditions.js';
import { evaluateBasis, evaluateColumn, evaluateNumber, evaluateSubgroup } from './evaluate.js';
import type { Expression } from './expression.js';
import type { Formula } from './formula.js';
import { rowsWhere, type Frame } from './frame.js';
import { asFactor, checkLevelsPresent, crossed, spread, withLevels } from './levels.js';
import { applyOperator, firstNonFinite } from './operations.js';
import { isCall, nameOf } from './syntax.js';
import type { Term } from './terms.js';

export const INTERCEPT = '(Intercept)';

/** R's model matrix, by columns. They are shared with the frame and with other designs: never write to them. */
export interface Design {
  names: string[];
  columns: Float64Array[];
  /** The label of the term that each column belongs to. */
  termOf: string[];
  /** What each column is the product of: a part, and its level against a reference, or its column of a basis. */
  factors: { part: Expression; level?: string; reference?: string; column?: number }[][];
  offset?: Float64Array;
  /** From 0, in the order of the strata's labels. */
  strata?: Int32Array;
  strataLabels?: string[];
  /** Where the model is of a subgroup: the rows of the frame that the columns hold. */
  rows?: Int32Array;
  /** Why some coefficients cannot be estimated from these rows: a level, or a cell of an interaction, has none. */
  gap?: InputError;
}

/** A column that is made only when it is first needed. Names can collide, and keys cannot. */
interface Piece {
  name: string;
  key: string;
  factors: Design['factors'][number];
  make: () => Float64Array;
}

function valuesOf({ key, make }: Piece, frame: Frame): Float64Array {
  const values = frame.products.get(key) ?? make();
  frame.products.set(key, values);
  return values;
}

function piecesOf(part: Expression, column: Column, allLevels: boolean): Piece[] {
  if (column.type === 'number' || column.type === 'date')
    return [{ name: part.text, key: part.text, factors: [{ part }], make: () => column.values }];
  const labels = column.type === 'factor' ? column.labels : ['FALSE', 'TRUE'];
  const indicator = (level: number): Float64Array => {
    if (column.type === 'logical' && level === 1) return column.values;
    const byLevel = labels.map((_, index) => Number(index === level));
    return spread(asFactor(column), byLevel);
  };
  return labels
    .map((label, level) => ({
      name: part.text + label,
      key: `${part.text}\0${level}`,
      factors: [{ part, level: label, reference: allLevels ? undefined : labels[0] }],
      make: () => indicator(level),
    }))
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
  return { name, key: `${left.key}\0:${right.key}`, factors: [...left.factors, ...right.factors], make };
}

/** R drops a factor's first level from a term only if the rest of that term lies within an earlier one. */
function hasMargin(part: Expression, term: Term, earlier: Term[]): boolean {
  const rest = term.parts.filter((other) => other !== part);
  // Strata have their own term in the baseline hazards.
  return (
    rest.every(({ node }) => isCall(node, 'strata')) ||
    earlier.some(({ parts }) => rest.every((other) => parts.includes(other)))
  );
}

function factorPart(part: Expression, frame: Frame): FactorColumn | undefined {
  const column = evaluateBasis(part, frame) ? undefined : evaluateColumn(part, frame);
  return column?.type === 'factor' || column?.type === 'logical' ? asFactor(column) : undefined;
}

function checkCellsPresent({ label, parts }: Term, frame: Frame): void {
  const factors = parts.flatMap((part) => factorPart(part, frame) ?? []);
  if (factors.length < 2) return;
  const cells = factors.reduce((count, { labels }) => count * labels.length, 1);
  if (cells > 4 * LIMITS.terms) return;
  const codes = factors.reduce(
    (all, { codes: own, labels }) => all.map((code, row) => code * labels.length + own[row]),
    new Int32Array(frame.n),
  );
  let empty = countLevels({ type: 'factor', codes, labels: new Array<string>(cells) }).indexOf(0);
  if (empty < 0) return;
  const named = parts
    .filter((part) => factorPart(part, frame))
    .reverse()
    .map(({ text }, k) => {
      const { labels } = factors[factors.length - 1 - k];
      const level = labels[empty % labels.length];
      empty = Math.floor(empty / labels.length);
      return `${text} ${quoted(level)}`;
    });
  const message = `${frame.source} has no rows with ${named.reverse().join(' and ')}, so ${label} cannot be estimated. Merge levels, or leave that interaction out.`;
  throw new InputError('empty-cell', message, { variable: label });
}

/** Every level, and every cell of an interaction, must have rows. */
function checkPresence({ terms }: Formula, frame: Frame): void {
  if (frame.n === 0) return;
  const problems = new Problems();
  for (const part of new Set(terms.flatMap(({ parts }) => parts))) {
    const column = evaluateBasis(part, frame) ? undefined : evaluateColumn(part, frame);
    if (column?.type === 'factor') problems.attempt(() => checkLevelsPresent(column, nameOf(part.node), frame));
  }
  problems.throwIfAny();
  for (const term of terms) if (term.parts.length > 1) checkCellsPresent(term, frame);
}

function offsetOf(offset: Expression, frame: Frame): Float64Array {
  try {
    return evaluateNumber(offset, frame);
  } catch (error) {
    if (!(error instanceof InputError) || error.code !== 'log-not-positive') throw error;
    const remedy =
      'A row with no exposure says nothing about a rate: correct it, or list that value under `missing`. Adding to the exposure would bias every rate.';
    throw new InputError(error.code, error.message.replace(/If zero stands.*/, remedy), { variable: error.variable });
  }
}

/** As in R, a level that the subgroup's condition rules out is no level there. One that merely has no row is a gap. */
function subgroupDesign({ subgroup, ...formula }: Formula, whole: Frame, model: Model, allowGaps: boolean): Design {
  const condition = subgroup as Expression;
  const rows = rowsWhere(evaluateSubgroup(condition, whole));
  if (rows.length === 0 && whole.n > 0) {
    const message = `No row of ${whole.source} is in the subgroup ${condition.text}. Check its values and units.`;
    throw new InputError('empty-subgroup', message, { variable: condition.variables[0] });
  }
  const frame = whole.subset(rows).copy({ source: `${whole.source}, where ${condition.text}` });
  for (const part of formula.parts) {
    const column = part.variables.length === 1 ? factorPart(part, frame) : undefined;
    if (!column || evaluateColumn(part, frame).type !== 'factor') continue;
    const counts = countLevels(column);
    const possible = levelsLeft(part.variables[0], column.labels, [condition.text]);
    const levels = column.labels.filter((label, level) => counts[level] > 0 || possible.includes(label));
    frame.evaluated.set(part.text, withLevels(column, levels, part.text, frame));
  }
  return { ...buildDesign(formula, frame, model, allowGaps), rows };
}

/** A model that has no intercept is coded as if it had one, which is then left out, as `coxph` does. */
export function buildDesign(formula: Formula, frame: Frame, model: Model, allowGaps = false): Design {
  if (formula.subgroup) return subgroupDesign(formula, frame, model, allowGaps);
  const { hasIntercept, hasRiskSets } = MODEL_TRAITS[model];
  if (formula.hasStrata && !hasRiskSets) {
    throw new InputError('misplaced-strata', `strata() needs \`model: cox\`. In a ${model} model, use factor().`);
  }
  const problems = new Problems();
  for (const part of formula.parts) problems.attempt(() => evaluateBasis(part, frame) ?? evaluateColumn(part, frame));
  problems.throwIfAny();
  const design: Design = { names: [], columns: [], termOf: [], factors: [] };
  try {
    checkPresence(formula, frame);
  } catch (error) {
    if (!allowGaps || !(error instanceof InputError)) throw error;
    design.gap = error;
  }
  const add = (piece: Piece, term: string): void => {
    if (design.names.includes(piece.name)) {
      const message = `Two coefficients of ${formula.text} would both be named ${piece.name}. Rename a column or a level.`;
      throw new InputError('duplicate-term', message, { variable: piece.name });
    }
    design.names.push(piece.name);
    design.columns.push(valuesOf(piece, frame));
    design.termOf.push(term);
    design.factors.push(piece.factors);
  };
  if (formula.intercept && hasIntercept) {
    add({ name: INTERCEPT, key: '', factors: [], make: () => new Float64Array(frame.n).fill(1) }, INTERCEPT);
  }

  // Without an intercept, the first factor keeps all of its levels.
  let needsBaseline = !formula.intercept && hasIntercept;
  for (const [index, term] of formula.terms.entries()) {
    const factors = term.parts.map((part) => {
      const basis = evaluateBasis(part, frame)?.map((values, k, { length }) => {
        const name = part.text + (length > 1 ? k + 1 : '');
        return { name, key: `${part.text}\0${k}`, factors: [{ part, column: k + 1 }], make: () => values };
      });
      if (basis) return basis;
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
    const offsets = formula.offsets.map((offset) => offsetOf(offset, frame));
    design.offset = offsets.reduce((sum, next) => applyOperator('+', sum, next));
  }
  if (formula.hasStrata) {
    const { codes, labels } = crossed(formula.strata.map((one) => asFactor(evaluateColumn(one, frame))));
    Object.assign(design, { strata: codes, strataLabels: labels });
  }
  return design;
}
