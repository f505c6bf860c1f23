// The consortium's update at one ν, as generalised least squares in the coordinates of typical-site.ts. Each study adds
// its own terms to a few small sums, so the work is linear in the studies, and leaving one out is a subtraction.
import { Matrix } from 'ml-matrix';
import { dot, matrixOf, range, sandwich, select, times } from '../algebra/dense.js';
import { independentRows } from '../algebra/rank.js';
import { TOLERANCE } from '../tolerances.js';
import { factorize, forwardSolve, zeros, type IndependentGap } from '../update/random/solution.js';
import { diagonalize } from '../update/random/study-gaps.js';

/** One study as independent observations of z, each with variance `sampling + departure / ν`. */
export interface Observations {
  gaps: IndependentGap[];
  /** The entries of z before this one do not bear on them. */
  first: number;
  /** How far their sandwich covariance exceeds the one that weighs them. */
  excess?: Matrix;
  /** For a complete site: cₕ and ñₕ. */
  residual?: { values: number[]; size: number };
}

/** From `gap` = `loadings` × z + error, where a study's own z departs by 1/ν. `n` is a size that suits the scale. */
export function observationsOf(
  given: { gap: number[]; loadings: Matrix; covariance: Matrix; excess?: Matrix },
  n: number,
): Omit<Observations, 'first'> & { kept: number[] } {
  const departure = sandwich(given.loadings, Matrix.eye(given.loadings.columns)).div(n);
  const total = Matrix.add(departure, given.covariance);
  const kept = independentRows(total, TOLERANCE.redundant);
  if (kept.length === 0) return { gaps: [], kept };
  const { transform, shares } = diagonalize(departure, total, kept);
  const loadings = transform.mmul(given.loadings).to2DArray();
  const gaps = times(transform, given.gap).map((gap, i) => ({
    gap,
    // A census has no sampling error, and a trace of it keeps the sums finite.
    sampling: Math.max(1 - shares[i], TOLERANCE.redundant),
    departure: n * Math.max(shares[i], 0),
    loading: loadings[i],
  }));
  return { gaps, kept, excess: given.excess && sandwich(transform, given.excess) };
}

export const precisionsOf = ({ gaps }: Observations, size: number): number[] =>
  gaps.map(({ sampling, departure }) => 1 / (sampling + departure / size));

/** What the excess adds to the covariance of a study's score for z, from its `first` entry on. */
export function scoreExcess(study: Observations, size: number): Matrix | undefined {
  const { gaps, excess } = study;
  if (!excess) return undefined;
  const precisions = precisionsOf(study, size);
  return sandwich(
    matrixOf(gaps[0].loading.length, gaps.length, (j, i) => gaps[i].loading[j] * precisions[i]),
    excess,
  );
}

export interface Posterior {
  /** The least sum of squares, and the log likelihood of ν. */
  statistic: number;
  logLikelihood: number;
  /** The mean of the last `count` entries of z; their covariance under the weights; and what the sandwiches add to it. */
  moments(count: number): { mean: number[]; covariance: Matrix; excess?: Matrix };
}

export class Evidence {
  private information: number[];
  private score: number[];
  private excess?: Matrix;
  private squares = 0;
  private logPrecision = 0;
  /** Σ wₕ and Σ wₕcₕ */
  private weight = 0;
  private residual: number[];

  /** `size` is ν. Of the `dimension` entries of z, the last p are the slopes'. */
  constructor(
    private readonly dimension: number,
    p: number,
    private readonly size: number,
    studies: Observations[],
  ) {
    this.information = zeros(dimension * dimension);
    this.score = zeros(dimension);
    this.residual = zeros(dimension - p);
    for (const study of studies) this.add(study, 1);
  }

  without(study: Observations): Evidence {
    const rest: Evidence = Object.assign(Object.create(Evidence.prototype), this, {
      information: this.information.slice(),
      score: this.score.slice(),
      residual: this.residual.slice(),
      excess: this.excess?.clone(),
    });
    rest.add(study, -1);
    return rest;
  }

  /** Nothing, if the studies do not determine the slopes. */
  solve(): Posterior | undefined {
    const { dimension, weight, residual, excess } = this;
    const factor = this.information.slice();
    const score = this.score.slice();
    residual.forEach((value, j) => {
      factor[j * dimension + j] += weight;
      score[j] += value;
    });
    const logDeterminant = factorize(factor, dimension);
    // In these coordinates, a pivot's square counts patients.
    if (!range(dimension).every((j) => factor[j * dimension + j] ** 2 > TOLERANCE.fewestPatients)) return undefined;
    const evidence = forwardSolve(factor, score);
    const statistic = this.squares + dot(residual, residual) / weight - dot(evidence, evidence);
    return {
      statistic,
      logLikelihood: (this.logPrecision + residual.length * Math.log(weight) - logDeterminant - statistic) / 2,
      moments(count) {
        const whitened = range(count).map((j) => forwardSolve(factor, zeros(dimension).with(dimension - count + j, 1)));
        const covariance = matrixOf(count, count, (i, j) => dot(whitened[i], whitened[j]));
        const mean = whitened.map((row) => dot(row, evidence));
        if (!excess) return { mean, covariance };
        return {
          mean,
          covariance,
          excess: sandwich(new Matrix(whitened.map((row) => backSolve(factor, row))), excess),
        };
      },
    };
  }

  private add(study: Observations, sign: 1 | -1): void {
    const { dimension, information, score, size } = this;
    const { gaps, first, residual } = study;
    precisionsOf(study, size).forEach((precision, i) => {
      const { gap, loading } = gaps[i];
      this.squares += sign * precision * gap * gap;
      this.logPrecision += sign * Math.log(precision);
      for (let j = 0; j < loading.length; j++) {
        const weighted = sign * precision * loading[j];
        const start = (first + j) * dimension + first;
        score[first + j] += weighted * gap;
        for (let k = 0; k <= j; k++) information[start + k] += weighted * loading[k];
      }
    });
    const added = scoreExcess(study, size);
    if (added) {
      const excess = (this.excess ??= new Matrix(dimension, dimension));
      const places = range(dimension).slice(first);
      excess.setSubMatrix(select(excess, places, places).add(added.mul(sign)), first, first);
    }
    if (!residual) return;
    const weight = sign / (1 / residual.size + 1 / size);
    this.weight += weight;
    residual.values.forEach((value, j) => (this.residual[j] += weight * value));
  }
}

/** Overwrites `vector` with its solution against the transpose of a Cholesky factor. */
function backSolve(factor: number[], vector: number[]): number[] {
  const size = vector.length;
  for (let i = size - 1; i >= 0; i--) {
    vector[i] /= factor[i * size + i];
    for (let k = 0; k < i; k++) vector[k] -= factor[i * size + k] * vector[i];
  }
  return vector;
}
