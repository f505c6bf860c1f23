import { Matrix } from 'ml-matrix';
import { inverseIfDefinite, sandwich, select, symmetrized, times } from '../algebra/dense.js';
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
    this.gapWithEstimate = system.rowsOf(internal.gapWithEstimate);
    this.robust = internal.robust && {
      gapWithEstimate: system.rowsOf(internal.robust.gapWithEstimate),
      excess: system.between(Matrix.sub(internal.robust.gapCovariance, internal.gapCovariance)),
    };
    this.gain = this.gapWithEstimate.transpose().mmul(system.precision);
    const shift = times(this.gain, system.gap);
    this.estimate = internal.estimate.map((value, j) => value - shift[j]);
    this.covariance = this.covarianceAt(this.gain);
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
    const own = share ? share.mmul(coupling) : coupling;
    const release = own.mmul(this.gapWithEstimate).transpose().mmul(released);
    const shift = times(release, multipliers);
    const estimate = this.estimate.map((value, j) => value + shift[j]);
    return withErrors(estimate, this.covarianceAt(release.mmul(own).neg().add(this.gain)));
  }

  /** (J − L B J) / n; or (mean(RRᵀ) + L E Lᵀ) / n, expanded with L S Lᵀ = L B J. */
  private covarianceAt(gain: Matrix): Matrix {
    const { robust, internal } = this;
    const explained = gain.mmul(this.gapWithEstimate);
    const change = robust
      ? explained.add(sandwich(gain, robust.excess)).sub(gain.mmul(robust.gapWithEstimate).mul(2))
      : explained.neg();
    return symmetrized(change.add(internal.covariance)).div(internal.n);
  }
}

/** Rounding can leave the variance of an exactly known quantity just below zero. */
export function withErrors(estimates: number[], covariance: Matrix): Estimate[] {
  return estimates.map((estimate, j) => ({ estimate, se: Math.sqrt(Math.max(covariance.get(j, j), 0)) }));
}
