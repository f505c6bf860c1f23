import { Matrix } from 'ml-matrix';
import { matrixOf, multiply, sandwich, select } from '../algebra/dense.js';

/** One study's q constraints, on r reported figures and v unreported parameters. */
export interface StudySystem {
  /** Which of the Q constraints they are; or, with `mixing`, are combinations of. */
  rows: number[];
  mixing?: Matrix;
  /** n times the covariance of what those combinations leave out, which is taken to be independent of all else. */
  remainder?: Matrix;
  /** d */
  gap: number[];
  /** D, q × r */
  reportedSlope: Matrix;
  /** Σ, r × r */
  reportedCovariance: Matrix;
  /** Where Σ only weighs the figures: how far their sandwich exceeds it. */
  reportedExcess?: Matrix;
  /** C, q × v */
  nuisanceSlope?: Matrix;
  /** What each constraint compares, the same wherever studies report the same figure. None for a matched mean. */
  figures?: (string | undefined)[];
  /** Internal rows were drawn from it, so its population is theirs. Its Σ is zero. */
  overlaps?: boolean;
}

/** A study's rows of a matrix that has one for each internal constraint. */
export function ownRows({ rows, mixing }: StudySystem, matrix: Matrix): Matrix {
  return mixing ? multiply(mixing, select(matrix, rows)) : select(matrix, rows);
}

/** Its block of K. */
export function ownCovariance({ rows, mixing }: StudySystem, gapCovariance: Matrix): Matrix {
  const selected = select(gapCovariance, rows, rows);
  return mixing ? sandwich(mixing, selected) : selected;
}

export interface UpdateOptions {
  weighting: 'fixed' | 'adaptive' | 'random';
  /** Whether to work out what `random` would give, under another weighting. */
  sensitivity?: boolean;
}

/** n times the joint covariance that the internal rows give θ̃ and the gaps. */
export interface JointCovariance<Table = Matrix> {
  /** J, p × p */
  estimate: Table;
  /** Gᵀ, Q × p */
  gapWithEstimate: Table;
  /** K, Q × Q */
  gaps: Table;
}

/** All that the update needs of the internal rows, however they were drawn, as plain numbers. */
export interface InternalSummary {
  n: number;
  /** θ̃ */
  estimate: number[];
  /** What the fixed update takes its weights from. */
  working: JointCovariance<number[][]>;
  /** What standard errors and tests come from, where that is something else. */
  reported?: JointCovariance<number[][]>;
  /** K as a simple random sample would give it, where the rows are no such sample. Populations differ by multiples of it. */
  population?: number[][];
}

export interface InternalSystem {
  n: number;
  estimate: number[];
  working: JointCovariance;
  /** The same object as `working`, unless it differs. */
  reported: JointCovariance;
  population?: Matrix;
}

export function internalSystem({ n, estimate, ...summary }: InternalSummary): InternalSystem {
  const matrices = (joint: JointCovariance<number[][]>): JointCovariance => {
    const size = joint.gaps.length;
    return {
      estimate: new Matrix(joint.estimate),
      gapWithEstimate: matrixOf(size, estimate.length, (i, j) => joint.gapWithEstimate[i][j]),
      gaps: matrixOf(size, size, (i, j) => joint.gaps[i][j]),
    };
  };
  const working = matrices(summary.working);
  const population = summary.population?.length ? new Matrix(summary.population) : undefined;
  return { n, estimate, working, reported: summary.reported ? matrices(summary.reported) : working, population };
}
