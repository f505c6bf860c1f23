import type { Matrix } from 'ml-matrix';
import { InputError } from '#common';
import { dot, inverse, inverseIfDefinite, range, select, times } from '../algebra/dense.js';
import { independentRows } from '../algebra/rank.js';
import { crossProduct } from '../kernels/cross-product.js';
import { TOLERANCE } from '../tolerances.js';

/** A concave objective and its derivatives at one point. */
export interface Evaluation {
  objective: number;
  score: number[];
  information: Matrix;
  /** The sum of the rows' weights in the information. It turns Newton's decrement into a change in the predictor. */
  totalWeight: number;
}

export interface Problem {
  names: string[];
  start: number[];
  /** Only the coefficients are wanted, and only roughly. */
  isRough?: boolean;
  /** The last call is at the solution, so whatever it leaves in buffers describes the fit. */
  evaluate(coefficients: number[]): Evaluation;
  /** The error for an objective with no maximum, given the columns that run away. */
  diverged(names: string[]): Error;
}

export interface Maximum {
  coefficients: number[];
  information: Matrix;
  inverseInformation: Matrix;
}

export function quoted(names: string[]): string {
  return names.map((name) => `"${name}"`).join(', ');
}

/** The earlier columns that a dependent one is made of. */
function partnersOf(column: number, kept: number[], information: Matrix): number[] {
  const earlier = kept.filter((j) => j < column);
  const loadings = times(
    inverse(select(information, earlier, earlier)),
    select(information, [column], earlier).getRow(0),
  );
  const least = TOLERANCE.collinear * information.get(column, column);
  return earlier.filter((j, k) => loadings[k] ** 2 * information.get(j, j) > least);
}

/** The columns that earlier ones determine, and all whose coefficients therefore cannot be estimated. */
export function aliasedColumns(columns: Float64Array[]): { dependent: number[]; involved: number[] } {
  const products = crossProduct(columns, columns);
  const kept = independentRows(products, TOLERANCE.collinear);
  const dependent = range(columns.length).filter((j) => !kept.includes(j));
  return { dependent, involved: dependent.flatMap((j) => [j, ...partnersOf(j, kept, products)]) };
}

function collinearity(information: Matrix, names: string[]): InputError {
  const kept = independentRows(information, TOLERANCE.collinear);
  const column = range(names.length).find((j) => !kept.includes(j)) ?? names.length - 1;
  const partners = partnersOf(column, kept, information).map((j) => names[j]);
  const variable = names[column];
  if (partners.every((name) => name === '(Intercept)')) {
    return new InputError(
      'constant-column',
      `"${variable}" is constant in the rows used, or too nearly so to estimate. Remove it from the formula.`,
      { variable },
    );
  }
  return new InputError(
    'collinear-column',
    `"${variable}" is collinear with ${quoted(partners)}. Remove one of them from the formula.${/\^3/.test(variable) ? ' For high powers, use poly().' : ''}`,
    { variable },
  );
}

/** Each coefficient's variance as a multiple of what it was. */
function growth(now: Matrix, before: Matrix): number[] {
  return now.diag().map((variance, j) => variance / before.get(j, j));
}

/** The information at the start, inverted. It names the column at fault if there is no inverse. */
export function invertDesign(information: Matrix, names: string[]): Matrix {
  const overflowing = information.diag().findIndex((entry) => !Number.isFinite(entry));
  if (overflowing >= 0) {
    const variable = names[overflowing];
    throw new InputError('overflow', `"${variable}" or the offset is too large to compute with. Rescale it.`, {
      variable,
    });
  }
  const inverted = inverseIfDefinite(information, TOLERANCE.collinear);
  if (!inverted) throw collinearity(information, names);
  return inverted;
}

/** Newton's method with step halving. No test in it depends on the units of a column. */
export function maximize(problem: Problem): Maximum {
  let coefficients = problem.start;
  let current = problem.evaluate(coefficients);
  const initial = invertDesign(current.information, problem.names);
  let inverseInformation = initial;

  for (let iteration = 0; iteration < TOLERANCE.iterations; iteration++) {
    const step = times(inverseInformation, current.score);
    const advanced = (length: number): number[] => coefficients.map((value, j) => value + length * step[j]);
    const meanSquareChange = dot(step, current.score) / current.totalWeight;
    if (meanSquareChange < (problem.isRough ? TOLERANCE.roughStep : TOLERANCE.convergence) ** 2) {
      return { coefficients: advanced(1), information: current.information, inverseInformation };
    }

    // This close to the maximum the gain is lost in rounding, and a full step is safe.
    const floor = meanSquareChange < TOLERANCE.nearMaximum ? -Infinity : current.objective;
    let accepted = false;
    for (let halvings = 0; halvings < TOLERANCE.halvings && !accepted; halvings++) {
      const candidate = advanced(2 ** -halvings);
      const next = problem.evaluate(candidate);
      const inverted = next.objective > floor ? inverseIfDefinite(next.information, TOLERANCE.singular) : undefined;
      if (inverted && Math.max(...growth(inverted, inverseInformation)) < TOLERANCE.overshoot) {
        [coefficients, current, inverseInformation, accepted] = [candidate, next, inverted, true];
      }
    }
    if (!accepted || Math.max(...growth(inverseInformation, initial)) > TOLERANCE.divergence) break;
  }

  const grown = growth(inverseInformation, initial);
  const runaway = problem.names.filter((_, j) => grown[j] >= Math.max(...grown) / 1000);
  throw problem.diverged(runaway.length > 1 ? runaway.filter((name) => name !== '(Intercept)') : runaway);
}
