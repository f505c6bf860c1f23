// Predictive mean matching, as in mice: the donors' means come from the fitted coefficients, and the recipients' from a
// draw of them. Each recipient takes the value of one of the five donors whose means are nearest its own.
import { dot, range, select } from '../algebra/dense.js';
import { independentRows } from '../algebra/rank.js';
import { crossProduct } from '../kernels/cross-product.js';
import { linearPredictor } from '../kernels/linear-predictor.js';
import type { Random } from '../random.js';
import { TOLERANCE } from '../tolerances.js';
import { Curvature, predictAt, type Imputer, type Regression, type Scratch } from './posterior.js';

const DONORS = 5;
/** Means are compared in steps of their range, so that they sort in two passes of this many bits. */
const BITS = 11;
const CELLS = 1 << BITS;

/** Rows, with their means in whole steps. */
interface Ranked {
  steps: Int32Array;
  rows: Int32Array;
}

function deal(from: Ranked, to: Ranked, shift: number): void {
  const { steps, rows } = from;
  const { steps: dealtSteps, rows: dealtRows } = to;
  const next = new Int32Array(CELLS + 1);
  for (let i = 0; i < steps.length; i++) next[((steps[i] >> shift) & (CELLS - 1)) + 1]++;
  for (let cell = 0; cell < CELLS; cell++) next[cell + 1] += next[cell];
  for (let i = 0; i < steps.length; i++) {
    const place = next[(steps[i] >> shift) & (CELLS - 1)]++;
    dealtSteps[place] = steps[i];
    dealtRows[place] = rows[i];
  }
}

/** The first place whose step is at least `step`. */
function firstFrom(steps: Int32Array, step: number): number {
  let low = 0;
  for (let size = steps.length; size > 1; size -= size >> 1)
    low += (size >> 1) & ((steps[low + (size >> 1)] - step) >> 31);
  return steps[low] < step ? low + 1 : low;
}

/** The place of a donor near `step`. Donors with equal means, as where all predictors are factors, have equal chances. */
function donorNear(steps: Int32Array, step: number, random: Random): number {
  const drawn = random.uniform() * Math.min(DONORS, steps.length);
  let above = firstFrom(steps, step);
  let below = above - 1;
  let place = 0;
  for (let rank = 0; rank <= drawn; rank++) {
    const isBelow = above === steps.length || (below >= 0 && step - steps[below] < steps[above] - step);
    place = isBelow ? below-- : above++;
  }
  const own = steps[place];
  const isAlone = (place === 0 || steps[place - 1] < own) && (place === steps.length - 1 || steps[place + 1] > own);
  if (isAlone) return place;
  const first = firstFrom(steps, own);
  return first + Math.floor((drawn % 1) * (firstFrom(steps, own + 1) - first));
}

export class Matcher implements Imputer {
  private readonly ranked: Ranked;
  private readonly spare: Ranked;

  constructor(
    private readonly regression: Regression,
    private readonly response: Float64Array,
    private readonly scratch: Scratch,
  ) {
    const count = regression.observed.length;
    [this.ranked, this.spare] = [1, 2].map((index) => ({
      steps: new Int32Array(scratch(index).buffer, 0, count),
      rows: new Int32Array(scratch(index).buffer, 4 * count, count),
    }));
  }

  impute(donors: Int32Array, random: Random): void {
    const { missing } = this.regression;
    const { columns, fitted, drawn } = this.fit(random);
    const means = linearPredictor(columns, fitted, undefined, this.scratch(0));
    const { lowest, scale } = this.rank(means);
    predictAt(missing, columns, drawn, means);
    const { steps, rows } = this.ranked;
    for (let i = 0; i < missing.length; i++) {
      const step = Math.min(Math.max((means[i] - lowest) * scale, 0), CELLS * CELLS) | 0;
      donors[missing[i]] = rows[donorNear(steps, step, random)];
    }
  }

  /** Least squares on the columns that the observed rows can tell apart, and a draw from the posterior. */
  private fit(random: Random): { columns: Float64Array[]; fitted: number[]; drawn: number[] } {
    const { columns, isObserved, observed } = this.regression;
    const p = columns.length;
    const all = [...columns, this.response];
    const moments = crossProduct(all, all, isObserved);
    const kept = independentRows(moments, TOLERANCE.redundant, range(p));
    const curvature = new Curvature(select(moments, kept, kept));
    const withResponse = kept.map((j) => moments.get(j, p));
    const fitted = curvature.solve(withResponse);
    const residualSquares = Math.max(moments.get(p, p) - dot(fitted, withResponse), 0);
    const chiSquare = 2 * random.gamma((observed.length - kept.length) / 2);
    const drawn = curvature.draw(fitted, random, Math.sqrt(residualSquares / chiSquare));
    return { columns: kept.map((j) => columns[j]), fitted, drawn };
  }

  private rank(means: Float64Array): { lowest: number; scale: number } {
    const { observed } = this.regression;
    let lowest = Infinity;
    let highest = -Infinity;
    for (let i = 0; i < observed.length; i++) {
      const mean = means[observed[i]];
      if (mean < lowest) lowest = mean;
      if (mean > highest) highest = mean;
    }
    const scale = highest > lowest ? (CELLS * CELLS - 1) / (highest - lowest) : 0;
    const { steps } = this.ranked;
    for (let i = 0; i < observed.length; i++) steps[i] = (means[observed[i]] - lowest) * scale;
    deal({ steps, rows: observed }, this.spare, 0);
    deal(this.spare, this.ranked, BITS);
    return { lowest, scale };
  }
}
