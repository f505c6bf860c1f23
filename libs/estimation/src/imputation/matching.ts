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

/** `ends` holds each cell's size, and then where it ends. */
function deal(
  { steps, rows }: Ranked,
  { steps: dealtSteps, rows: dealtRows }: Ranked,
  ends: Int32Array,
  shift: number,
): void {
  for (let cell = 0, start = 0; cell < CELLS; cell++) {
    const size = ends[cell];
    ends[cell] = start;
    start += size;
  }
  for (let i = 0; i < steps.length; i++) {
    const place = ends[(steps[i] >> shift) & (CELLS - 1)]++;
    dealtSteps[place] = steps[i];
    dealtRows[place] = rows[i];
  }
}

/** The first place whose step is at least `step`. Here and below, a sign bit stands for a branch that cannot be foreseen. */
function firstFrom(steps: Int32Array, ends: Int32Array, step: number): number {
  const cell = step >> BITS;
  if (cell >= CELLS) return steps.length;
  let low = cell > 0 ? ends[cell - 1] : 0;
  let size = ends[cell] - low;
  if (size === 0) return low;
  for (; size > 1; size -= size >> 1) low += (size >> 1) & ((steps[low + (size >> 1)] - step) >> 31);
  return low + ((steps[low] - step) >>> 31);
}

/** The place of a donor near `step`. Donors with equal means, as where all predictors are factors, have equal chances. */
function donorNear(steps: Int32Array, ends: Int32Array, step: number, uniform: number): number {
  const count = Math.min(DONORS, steps.length);
  const last = steps.length - 1;
  let start = Math.max(firstFrom(steps, ends, step) - count, 0);
  for (let k = 0; k < count && start + count <= last; k++)
    start += (steps[start] + steps[start + count] - 2 * step) >>> 31;
  const drawn = (uniform * count) | 0;
  const place = start + drawn;
  const own = steps[place];
  if ((place === 0 || steps[place - 1] < own) && (place === last || steps[place + 1] > own)) return place;
  const first = firstFrom(steps, ends, own);
  return first + (((uniform * count - drawn) * (firstFrom(steps, ends, own + 1) - first)) | 0);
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
    const { lowest, scale, ends } = this.rank(means);
    predictAt(missing, columns, drawn, means);
    const { steps, rows } = this.ranked;
    for (let i = 0; i < missing.length; i++) {
      const step = Math.min(Math.max((means[i] - lowest) * scale, 0), CELLS * CELLS) | 0;
      donors[missing[i]] = rows[donorNear(steps, ends, step, random.uniform())];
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

  private rank(means: Float64Array): { lowest: number; scale: number; ends: Int32Array } {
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
    const fine = new Int32Array(CELLS);
    const ends = new Int32Array(CELLS);
    for (let i = 0; i < observed.length; i++) {
      const step = ((means[observed[i]] - lowest) * scale) | 0;
      steps[i] = step;
      fine[step & (CELLS - 1)]++;
      ends[step >> BITS]++;
    }
    deal({ steps, rows: observed }, this.spare, fine, 0);
    deal(this.spare, this.ranked, ends, BITS);
    return { lowest, scale, ends };
  }
}
