import { Matrix } from 'ml-matrix';
import { inverseIfDefinite, matrixOf, multiply, sandwich, select, symmetrized, times } from '../algebra/dense.js';
import { TOLERANCE } from '../tolerances.js';
import type { Estimate } from '../types.js';
import type { InternalSystem } from './problem.js';
import type { BlockSolution, System } from './system.js';

/** θ̂ and its covariance, from a solved system. */
export class CoefficientUpdate {
  readonly estimate: number[];
  readonly covariance: Matrix;
  /** L = J Bᵀ S⁻¹ */
  private readonly gain: Matrix;
  /** B J, by row of the system. */
  private readonly gapWithEstimate: Matrix;
  /** mean(ψφᵀ), and how far the sandwich form of S is from the model-based one. */
  private readonly robust?: { gapWithEstimate: Matrix; excess: Matrix };

  constructor(
    private readonly internal: InternalSystem,
    private readonly system: System,
  ) {
    const { working, reported } = internal;
    this.gapWithEstimate = system.rowsOf(working.gapWithEstimate);
    if (reported !== working) {
      this.robust = {
        gapWithEstimate: system.rowsOf(reported.gapWithEstimate),
        excess: system.between(Matrix.sub(reported.gaps, working.gaps)),
      };
    }
    this.gain = this.gapWithEstimate.transpose().mmul(system.precision);
    const shift = times(this.gain, system.gap);
    this.estimate = internal.estimate.map((value, j) => value - shift[j]);
    const p = this.estimate.length;
    this.covariance = symmetrized(matrixOf(p, p, this.covarianceAt(this.gain)));
    const excess = system.excess();
    if (excess) this.covariance.add(sandwich(this.gain, excess).div(internal.n));
  }

  get estimates(): Estimate[] {
    return withErrors(this.estimate, this.covariance);
  }

  /** The estimates without one block, by downdating S⁻¹; or nothing, where the system must be solved again. */
  without({ indices, share, multipliers, precision }: BlockSolution): Estimate[] | undefined {
    const released = inverseIfDefinite(precision, TOLERANCE.redundant);
    // Without this block, a figure that it made redundant would count again.
    if (!released || this.system.hasRedundantRows) return undefined;
    const coupling = select(this.system.precision, indices);
    const own = share ? multiply(share, coupling) : coupling;
    const release = multiply(released, multiply(own, this.gapWithEstimate));
    const { rows, columns } = this.gain;
    const entry = this.covarianceAt(
      matrixOf(
        rows,
        columns,
        (j, k) => this.gain.get(j, k) - sumOver(own.rows, (i) => release.get(i, j) * own.get(i, k)),
      ),
    );
    return this.estimate.map((value, j) =>
      withError(value + sumOver(own.rows, (i) => release.get(i, j) * multipliers[i]), entry(j, j)),
    );
  }

  /**
   * (J − L B J) / n; or (mean(RRᵀ) + L E Lᵀ) / n, expanded with L S Lᵀ = L B J. It gives single entries, whose
   * symmetric part is the covariance, because leave-one-out needs only the diagonal.
   */
  private covarianceAt(gain: Matrix): (i: number, j: number) => number {
    const { robust, internal, gapWithEstimate } = this;
    const change = robust
      ? multiply(robust.excess, gain.transpose())
          .add(gapWithEstimate)
          .sub(robust.gapWithEstimate)
          .sub(robust.gapWithEstimate)
      : gapWithEstimate;
    const sign = robust ? 1 : -1;
    return (i, j) =>
      (internal.reported.estimate.get(i, j) + sign * sumOver(gain.columns, (k) => gain.get(i, k) * change.get(k, j))) /
      internal.n;
  }
}

function sumOver(count: number, term: (index: number) => number): number {
  let total = 0;
  for (let index = 0; index < count; index++) total += term(index);
  return total;
}

/** Rounding can leave the variance of an exactly known quantity just below zero. */
export function withError(estimate: number, variance: number): Estimate {
  return { estimate, se: Math.sqrt(Math.max(variance, 0)) };
}

export function withErrors(estimates: number[], covariance: Matrix): Estimate[] {
  return estimates.map((estimate, j) => withError(estimate, covariance.get(j, j)));
}
