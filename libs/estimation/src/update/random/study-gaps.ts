import { CholeskyDecomposition, EigenvalueDecomposition, Matrix } from 'ml-matrix';
import {
  dot,
  inverseOfLower,
  matrixOf,
  multiply,
  range,
  rescaled,
  sandwich,
  select,
  times,
  unitScales,
} from '../../algebra/dense.js';
import { independentRows } from '../../algebra/rank.js';
import { TOLERANCE } from '../../tolerances.js';
import { ownCovariance } from '../problem.js';
import type { StudyUpdate } from '../study-update.js';
import { zeros, type IndependentGap } from './solution.js';

/** An error that shares the internal error u and one study's ε. Its variances go as an `IndependentGap`'s do. */
export interface Companion extends Omit<IndependentGap, 'gap'> {
  /** Its covariance with each ε of the study, in the same two parts. */
  withSampling: number[];
  withDeparture: number[];
  /** What its conditional mean is measured from. */
  origin: number;
}

/** T with T(K + E)Tᵀ = I and TKTᵀ diagonal, on the rows that are not redundant; and that diagonal. */
export function diagonalize(internal: Matrix, total: Matrix, kept: number[]): { transform: Matrix; shares: number[] } {
  if (kept.length === 0) return { transform: new Matrix(0, total.rows), shares: [] };
  const own = kept.length < total.rows ? select(total, kept, kept) : total;
  const scales = unitScales(own);
  const root = inverseOfLower(new CholeskyDecomposition(rescaled(own, scales)).lowerTriangularMatrix);
  const whitening = new Matrix(kept.length, total.rows);
  kept.forEach((row, j) =>
    whitening.setColumn(
      row,
      root.getColumn(j).map((value) => value * scales[j]),
    ),
  );
  const { eigenvectorMatrix, realEigenvalues } = new EigenvalueDecomposition(sandwich(whitening, internal), {
    assumeSymmetric: true,
  });
  return { transform: multiply(eigenvectorMatrix.transpose(), whitening), shares: realEigenvalues };
}

/** The loadings of some combinations of errors. */
function combined(weights: Matrix, loadings: number[][], rank: number): number[][] {
  return multiply(
    weights,
    matrixOf(loadings.length, rank, (i, k) => loadings[i][k]),
  ).to2DArray();
}

/** Of vectors that are orthogonal but for rounding, which turns the short ones most. Those lost in it get zeros. */
function orthonormal(vectors: number[][]): { lengths: number[]; directions: Matrix } {
  const rests = vectors.map((vector) => Float64Array.from(vector));
  const lengths = rests.map((rest) => Math.sqrt(dot(rest, rest)));
  const done: Float64Array[] = [];
  for (const i of range(rests.length).sort((a, b) => lengths[b] - lengths[a])) {
    const rest = rests[i];
    for (const earlier of done) {
      const along = dot(rest, earlier);
      for (let k = 0; k < rest.length; k++) rest[k] -= along * earlier[k];
    }
    const length = (lengths[i] = Math.sqrt(dot(rest, rest)));
    for (let k = 0; k < rest.length; k++) rest[k] = length > TOLERANCE.redundant ? rest[k] / length : 0;
    done.push(rest);
  }
  return { lengths, directions: matrixOf(rests.length, rests[0].length, (i, k) => rests[i][k]) };
}

/** One study's gaps, free of its π and recombined so that only the internal error links them, whatever ν is. */
export class StudyGaps {
  readonly gaps: IndependentGap[];
  /** How far their sandwich covariance exceeds the one that weighs them. */
  readonly excess?: Matrix;
  /** The rows of its block that are not redundant. */
  readonly kept: number[];
  /** From its constraints to `gaps`. */
  private readonly transform: Matrix;
  /** K and the rows of L for its constraints. */
  private readonly internal: Matrix;
  private loadings: number[][];

  constructor(
    readonly update: StudyUpdate,
    gapCovariance: Matrix,
    loadings: number[][],
    private readonly n: number,
  ) {
    const { rows, mixing } = update.study;
    const { external } = update.block;
    const projection = update.elimination?.projection;
    this.internal = ownCovariance(update.study, gapCovariance);
    const selected = rows.map((row) => loadings[row]);
    this.loadings = mixing ? combined(mixing, selected, selected[0].length) : selected;
    const internal = projection ? sandwich(projection, this.internal) : this.internal;
    const total = Matrix.add(internal, external);
    this.kept = independentRows(total, TOLERANCE.redundant);
    const { transform, shares } = diagonalize(internal, total, this.kept);
    this.transform = projection ? multiply(projection.transpose(), transform.transpose()).transpose() : transform;
    const own = this.load(this.transform);
    this.excess = update.excess && sandwich(this.transform, update.excess);
    this.gaps = times(this.transform, update.study.gap).map((gap, i) => {
      const departure = Math.min(Math.max(shares[i], 0), 1);
      return { gap: gap * Math.sqrt(n), sampling: 1 - departure, departure, loading: own[i] };
    });
  }

  /**
   * A study's gaps load on orthogonal directions of a u whose entries vary alike. This gives each gap an entry of its
   * own, followed by what those leave of u, and returns `others` in the same terms.
   */
  align(others: number[][]): number[][] {
    const { gaps } = this;
    const { lengths, directions } = orthonormal(gaps.map(({ loading }) => loading));
    const all = new Matrix([...this.loadings, ...others]);
    const along = multiply(all, directions.transpose());
    const rest = all.sub(multiply(along, directions));
    const aligned = range(all.rows).map((i) => [...along.getRow(i), ...rest.getRow(i)]);
    gaps.forEach((gap, entry) =>
      Object.assign(gap, { entry, loading: zeros(aligned[0].length).with(entry, lengths[entry]) }),
    );
    this.loadings = aligned.splice(0, this.loadings.length);
    return aligned;
  }

  /** √n(β − β̃) for each figure, then the error of each π̃. */
  companions(): Companion[] {
    const { n, transform, update } = this;
    const { reportedSlope, reportedCovariance, gap } = update.study;
    const withFigures = multiply(transform, multiply(reportedSlope, reportedCovariance)).mul(-n);
    const [none, noLoading] = [zeros(transform.rows), zeros(this.loadings[0]?.length ?? 0)];
    const figures = reportedCovariance.diag().map((variance, j) => ({
      loading: noLoading,
      sampling: n * variance,
      departure: 0,
      withSampling: withFigures.getColumn(j),
      withDeparture: none,
      origin: 0,
    }));
    if (!update.elimination) return figures;

    const { leftInverse } = update.elimination;
    const [sampling, departure] = [update.reportedExternal, this.internal].map((covariance) => ({
      own: sandwich(leftInverse, covariance).diag(),
      withGaps: transform.mmul(covariance.mmul(leftInverse.transpose())),
    }));
    const loadings = this.load(leftInverse);
    const nuisances = times(leftInverse, gap).map((start, j) => ({
      loading: loadings[j],
      sampling: sampling.own[j],
      departure: departure.own[j],
      withSampling: sampling.withGaps.getColumn(j),
      withDeparture: departure.withGaps.getColumn(j),
      origin: start * Math.sqrt(n),
    }));
    return [...figures, ...nuisances];
  }

  /** Each constraint's own gap after the study's best π, or nothing where π absorbs it. */
  figureGaps(): (IndependentGap | undefined)[] {
    const { gaps, internal, transform } = this;
    const { reportedExternal: external } = this.update;
    const total = matrixOf(internal.rows, internal.rows, (i, j) => internal.get(i, j) + external.get(i, j));
    const all = multiply(total, transform.transpose());
    const loadings = combined(
      all,
      gaps.map(({ loading }) => loading),
      gaps[0]?.loading.length ?? 0,
    );
    return range(total.rows).map((row) => {
      const weights = all.getRow(row);
      if (!(dot(weights, weights) > TOLERANCE.redundant * total.get(row, row))) return undefined;
      const own = { gap: 0, sampling: 0, departure: 0, loading: loadings[row] };
      weights.forEach((weight, i) => {
        own.gap += weight * gaps[i].gap;
        own.sampling += weight * weight * gaps[i].sampling;
        own.departure += weight * weight * gaps[i].departure;
      });
      return own;
    });
  }

  private load(combinations: Matrix): number[][] {
    return combined(combinations, this.loadings, this.loadings[0]?.length ?? 0);
  }
}
