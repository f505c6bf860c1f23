import { EigenvalueDecomposition, Matrix } from 'ml-matrix';
import { cached } from '#common';
import { dot, matrixOf, sandwich, symmetrized, times } from '../../algebra/dense.js';
import { loadingsOf } from '../../algebra/rank.js';
import { chiSquareTest } from '../../distributions.js';
import { THRESHOLD, TOLERANCE } from '../../tolerances.js';
import type { Estimate } from '../../types.js';
import { withError, withErrors } from '../coefficients.js';
import type { InternalSystem } from '../problem.js';
import type { StudyEstimates, StudyUpdate } from '../study-update.js';
import { sizeAt, SizeWeights } from './size-weights.js';
import { evidenceOf, Solution, type Evidence, type IndependentGap, type SharedError } from './solution.js';
import { estimateStudy, type Node } from './study-estimates.js';
import { StudyGaps } from './study-gaps.js';
import { traceOf, type Trace } from './trace.js';

export interface Heterogeneity extends Trace {
  /** ν, and its 95% limits. */
  equivalentSize: number;
  lower: number;
  upper: number;
  /** θ under each of the two weightings. */
  random: Estimate[];
  covariance: number[][];
  fixed: Estimate[];
  /** The figures that vary between studies far more than the rest, with how likely that is by chance. */
  outlyingFigures: { figure: string; p: number }[];
}

const MANY_GAPS = 20;

function explained(first: number[], second: number[], shares: number[]): number {
  let total = 0;
  for (let k = 0; k < shares.length; k++) total += first[k] * second[k] * shares[k];
  return total;
}

/** L with LLᵀ = `covariance`; and after its rows, the loadings of whatever has the covariances in `others` with it. */
function factorWith(covariance: Matrix, others: number[][]): number[][] {
  const size = covariance.rows;
  const joint = matrixOf(size + others.length, size + others.length, (i, j) =>
    j >= size ? 0 : i < size ? covariance.get(i, j) : others[i - size][j],
  );
  return loadingsOf(joint, TOLERANCE.singular, size);
}

/** The entries of u, with the loadings on them of each gap and then of each coefficient. */
function sharedErrorOf({ reported, population }: InternalSystem): { shared: SharedError; loadings: number[][] } {
  const withEstimate = reported.gapWithEstimate.transpose().to2DArray();
  if (!population) {
    const loadings = factorWith(reported.gaps, withEstimate);
    return { shared: loadings[0].map(() => ({ sampling: 1, departure: 1 })), loadings };
  }
  // In the directions that whiten their sum, the sample's K and the population's are diagonal together.
  const total = Matrix.add(reported.gaps, population);
  const count = total.rows + withEstimate.length;
  const first = factorWith(total, [...withEstimate, ...reported.gaps.to2DArray()]);
  const whitened = factorWith(total, new Matrix(first.slice(count)).transpose().to2DArray()).slice(total.rows);
  const { eigenvectorMatrix, realEigenvalues } = new EigenvalueDecomposition(symmetrized(new Matrix(whitened)), {
    assumeSymmetric: true,
  });
  const rotation = eigenvectorMatrix.transpose();
  return {
    shared: realEigenvalues
      .map((value) => Math.min(Math.max(value, 0), 1))
      .map((sampling) => ({ sampling, departure: 1 - sampling })),
    loadings: first.slice(0, count).map((loading) => times(rotation, loading)),
  };
}

/** The update for populations that differ, averaged over how much they do. */
export class RandomUpdate {
  readonly estimates: Estimate[];
  readonly covariance: Matrix;
  private readonly studies: StudyGaps[];
  private readonly gaps: IndependentGap[];
  /** Γ, with G = ΓLᵀ: how each coefficient's error loads on the internal error of the gaps. */
  private readonly loadings: number[][];
  private readonly shared: SharedError;
  private readonly nodes = new Map<number, Node>();
  private readonly weights: SizeWeights;

  constructor(
    private readonly internal: InternalSystem,
    studies: StudyUpdate[],
  ) {
    const { n, estimate, reported } = internal;
    const [size, p] = [reported.gaps.rows, estimate.length];
    const { shared, loadings } = sharedErrorOf(internal);
    this.studies = studies.map((study) => new StudyGaps(study, internal.population ?? reported.gaps, loadings, n));
    this.gaps = this.studies.flatMap(({ gaps }) => gaps);
    // One study of many figures would need a large factorisation at every ν.
    const isLone = studies.length === 1 && !internal.population && this.gaps.length > MANY_GAPS;
    const aligned = isLone ? this.studies[0].align(loadings.slice(size)) : undefined;
    this.loadings = aligned ?? loadings.slice(size);
    this.shared = aligned?.[0].map(() => shared[0]) ?? shared;
    this.weights = new SizeWeights((x) => this.nodeAt(x).solution.logLikelihood);

    const shifts = estimate.map((_, j) => this.weights.average((x) => this.nodeAt(x).coefficients().shifts[j]));
    this.covariance = Matrix.div(reported.estimate, n);
    const shares = this.shared.map((_, k) => this.weights.average((x) => this.nodeAt(x).solution.shares[k]));
    const parts = this.weights.nodes.map(({ x, weight }) => ({ weight, ...this.nodeAt(x).coefficients() }));
    for (let i = 0; i < p; i++) {
      for (let j = 0; j <= i; j++) {
        let change = -explained(this.loadings[i], this.loadings[j], shares);
        for (const { weight, whitened, shifts: own } of parts) {
          change += weight * (dot(whitened[i], whitened[j]) + (own[i] - shifts[i]) * (own[j] - shifts[j]));
        }
        const entry = this.covariance.get(i, j) + change / n;
        this.covariance.set(i, j, entry).set(j, i, entry);
      }
    }
    if (this.studies.some(({ excess }) => excess)) {
      for (const { x, weight } of this.weights.nodes)
        this.covariance.add(this.excessAt(this.nodeAt(x)).mul(weight / n));
    }
    this.estimates = withErrors(
      estimate.map((value, j) => value + shifts[j] / Math.sqrt(n)),
      this.covariance,
    );
  }

  studyEstimates(): StudyEstimates[] {
    let first = 0;
    return this.studies.map((study) => {
      const own = estimateStudy(study, first, this.weights, (x) => this.nodeAt(x), this.internal);
      first += study.gaps.length;
      return own;
    });
  }

  describe(fixed: Estimate[], alone: Estimate[]): Heterogeneity {
    const { n, estimate } = this.internal;
    const [lower, upper] = this.weights.quantiles([0.025, 0.975]).map(sizeAt);
    const estimatesAt = (size: number): Estimate[] => {
      const { shifts, variances } = this.solve(size).coefficients();
      return estimate.map((value, j) => withError(value + shifts[j] / Math.sqrt(n), variances[j] / n));
    };
    return {
      equivalentSize: sizeAt(this.weights.average((x) => x)),
      lower,
      upper,
      random: this.estimates,
      covariance: this.covariance.to2DArray(),
      fixed,
      ...traceOf(n, fixed, estimatesAt, alone),
      outlyingFigures: this.outlyingFigures(),
    };
  }

  /** Tests each figure's gaps in all studies against the ν that the other figures suggest. */
  private outlyingFigures(): Heterogeneity['outlyingFigures'] {
    const byFigure = new Map<string, IndependentGap[]>();
    for (const study of this.studies) {
      study.figureGaps().forEach((gap, row) => {
        const figure = study.update.study.figures?.[row];
        if (gap && figure !== undefined) cached(byFigure, figure, () => []).push(gap);
      });
    }
    const level = THRESHOLD.significance / byFigure.size;
    return [...byFigure].flatMap(([figure, gaps]) => {
      if (gaps.length >= this.gaps.length) return [];
      const evidenceAt = evidenceOf(gaps, this.shared);
      const known = new Map<number, Evidence>();
      const alone = (x: number): Evidence => cached(known, x, () => evidenceAt(this.internal.n / sizeAt(x)));
      const chance = (x: number): number => chiSquareTest(alone(x).statistic, gaps.length).p;
      // Gaps that pass where populations hardly differ pass at every ν.
      if (chance(10) >= level) return [];
      const rest = new SizeWeights((x) => this.nodeAt(x).solution.logLikelihood - alone(x).logLikelihood);
      const p = rest.average(chance);
      return p < level ? [{ figure, p }] : [];
    });
  }

  /** What the studies' sandwiches add to n times the covariance of θ̂. */
  private excessAt({ solution, coefficients }: Node): Matrix {
    const total = new Matrix(this.shared.length, this.shared.length);
    let first = 0;
    for (const { gaps, excess } of this.studies) {
      if (excess && gaps.length > 0) {
        const scores = gaps.map(({ loading }, i) => solution.whiten(loading, solution.precisions[first + i]));
        total.add(sandwich(new Matrix(scores).transpose(), excess));
      }
      first += gaps.length;
    }
    return sandwich(new Matrix(coefficients().whitened), total);
  }

  private nodeAt(x: number): Node {
    return this.nodes.get(x) ?? cached(this.nodes, x, () => this.solve(sizeAt(x)));
  }

  private solve(size: number): Node {
    const { n, reported } = this.internal;
    const solution = new Solution(this.gaps, this.shared, n / size);
    // θ̃ errs with the internal sample only, so its slope on u falls as u's variance grows.
    const { shares } = solution;
    let known: ReturnType<Node['coefficients']> | undefined;
    const compute = (): ReturnType<Node['coefficients']> => {
      const whitened = this.loadings.map((loading) => solution.whiten(loading, shares));
      return {
        whitened,
        shifts: whitened.map((own) => -dot(own, solution.evidence)),
        variances: this.loadings.map(
          (loading, j) =>
            reported.estimate.get(j, j) - explained(loading, loading, shares) + dot(whitened[j], whitened[j]),
        ),
      };
    };
    return { solution, coefficients: () => (known ??= compute()) };
  }
}
