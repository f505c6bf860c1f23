// A factor is imputed by a draw from its multinomial regression, which for two levels is the logistic one. A weak normal
// prior keeps the draw finite where a predictor separates the levels, as a rare one often does.
import { Matrix } from 'ml-matrix';
import { dot, range } from '../algebra/dense.js';
import { crossProduct } from '../kernels/cross-product.js';
import { exponential, linearPredictor } from '../kernels/linear-predictor.js';
import type { Random } from '../random.js';
import { TOLERANCE } from '../tolerances.js';
import { Curvature, predictAt, type Imputer, type Regression, type Scratch } from './posterior.js';

/** Of the prior for an intercept, and for the log odds ratio between two levels or across two standard deviations. */
const PRIOR_SD = { intercept: 10, slope: 2.5 };
/** Squared, in standard errors. After a Newton step this short, what is left is far below the error of the draw. */
const LAST_STEP = 0.1;
/** The information is worked out again unless it left less than this share of the squared step before. */
const GOOD_STEP = 0.01;
/** A log odds beyond this is as good as infinite, and its exponential is safe. */
const LARGEST_LOG_ODDS = 300;

/** From each level's odds against the first. */
function toResiduals(odds: Float64Array[], codes: Int32Array, isObserved: Float64Array, totals: Float64Array): void {
  totals.set(odds[0]);
  for (const own of odds.slice(1)) for (let row = 0; row < own.length; row++) totals[row] += own[row];
  for (let k = 0; k < odds.length; k++) {
    const own = odds[k];
    for (let row = 0; row < own.length; row++) {
      // 1 where the row has this level, without a branch.
      const isLevel = ((codes[row] ^ (k + 1)) - 1) >>> 31;
      own[row] = isObserved[row] * (isLevel - own[row] / (1 + totals[row]));
    }
  }
}

export class Multinomial implements Imputer {
  /** A row that has each level. */
  private readonly examples: number[] = [];
  private readonly precisions: number[];
  /** Those of each level but the first, in turn. They and the curvature change little from one pass to the next. */
  private coefficients: number[] = [];
  private curvature?: Curvature;

  /** `codes` number the observed levels from 0, with none left out. */
  constructor(
    private readonly regression: Regression,
    private readonly codes: Int32Array,
    private readonly scratch: Scratch,
  ) {
    for (const row of regression.observed) this.examples[codes[row]] ??= row;
    const own = regression.columns.map((_, j) => (j === 0 ? PRIOR_SD.intercept : PRIOR_SD.slope) ** -2);
    this.precisions = this.examples.slice(1).flatMap(() => own);
  }

  restart(): void {
    this.coefficients = this.precisions.map(() => 0);
    this.curvature = undefined;
  }

  impute(donors: Int32Array, random: Random, isLastPass: boolean): void {
    const { columns, missing } = this.regression;
    // Before the last pass, one step will do from within a standard error or so of each coefficient.
    const drawn = this.fit(isLastPass ? LAST_STEP : 2 * this.precisions.length).draw(this.coefficients, random);
    const odds = this.byLevel(drawn).map((own, level) => {
      predictAt(missing, columns, own, this.scratch(level));
      return this.scratch(level);
    });
    for (let i = 0; i < missing.length; i++) {
      let total = 1;
      for (let k = 0; k < odds.length; k++) total += odds[k][i] = Math.exp(Math.min(odds[k][i], LARGEST_LOG_ODDS));
      let level = 0;
      for (let left = random.uniform() * total - 1; left >= 0 && level < odds.length; level++) left -= odds[level][i];
      donors[missing[i]] = this.examples[level];
    }
  }

  private byLevel(coefficients: number[]): number[][] {
    const p = this.regression.columns.length;
    return range(this.examples.length - 1).map((level) => coefficients.slice(level * p, (level + 1) * p));
  }

  /** Newton's method. A step after which the slope has turned back by more than half is halved. */
  private fit(lastStep: number): Curvature {
    let score = this.score();
    let earlier = Infinity;
    for (let iteration = 0; iteration < TOLERANCE.iterations; iteration++) {
      if (!this.curvature || dot(this.curvature.solve(score), score) > GOOD_STEP * earlier) {
        this.curvature = new Curvature(this.information());
      }
      const step = this.curvature.solve(score);
      const start = this.coefficients;
      earlier = dot(step, score);
      for (let share = 1, halvings = 0; halvings < TOLERANCE.halvings; share /= 2, halvings++) {
        this.coefficients = start.map((value, j) => value + share * step[j]);
        if (earlier < lastStep) return this.curvature;
        score = this.score();
        if (dot(step, score) > -earlier / 2) break;
      }
    }
    return new Curvature(this.information());
  }

  /** It leaves each level's residuals in the scratch columns, with zero in the missing rows. */
  private score(): number[] {
    const { columns, isObserved } = this.regression;
    const residuals = this.byLevel(this.coefficients).map((own, level) =>
      exponential(linearPredictor(columns, own, undefined, this.scratch(level)), 1, this.scratch(level)),
    );
    toResiduals(residuals, this.codes, isObserved, this.scratch(residuals.length));
    const sums = crossProduct(residuals, columns).to1DArray();
    return sums.map((sum, j) => sum - this.precisions[j] * this.coefficients[j]);
  }

  /** At the coefficients of the last `score`. */
  private information(): Matrix {
    const { columns, isObserved } = this.regression;
    const { codes } = this;
    const count = this.examples.length - 1;
    const p = columns.length;
    const information = Matrix.diag(this.precisions);
    const weights = this.scratch(count);
    for (let k = 0; k < count; k++) {
      for (let l = 0; l <= k; l++) {
        const first = this.scratch(k);
        const second = this.scratch(l);
        const same = Number(k === l);
        for (let row = 0; row < weights.length; row++) {
          const chance = Number(codes[row] === k + 1) - first[row];
          weights[row] = isObserved[row] * chance * (same - Number(codes[row] === l + 1) + second[row]);
        }
        const block = crossProduct(columns, columns, weights);
        if (k === l) block.add(Matrix.diag(this.precisions.slice(0, p)));
        information.setSubMatrix(block, k * p, l * p).setSubMatrix(block, l * p, k * p);
      }
    }
    return information;
  }
}
