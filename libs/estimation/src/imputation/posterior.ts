import { CholeskyDecomposition, type Matrix } from 'ml-matrix';
import type { Random } from '../random.js';

/** The curvature of a log posterior at its peak, factored once for its Newton steps and its draws. */
export class Curvature {
  private readonly factor: number[][];

  /** `information` is positive definite. */
  constructor(information: Matrix) {
    this.factor = new CholeskyDecomposition(information).lowerTriangularMatrix.to2DArray();
  }

  solve(score: number[]): number[] {
    const { factor } = this;
    const half = score.slice();
    for (let i = 0; i < half.length; i++) {
      for (let j = 0; j < i; j++) half[i] -= factor[i][j] * half[j];
      half[i] /= factor[i][i];
    }
    return this.backSolved(half);
  }

  /** From the normal distribution about `peak` whose covariance is the inverse information times `scale` squared. */
  draw(peak: number[], random: Random, scale = 1): number[] {
    return this.backSolved(peak.map(() => random.normal())).map((error, j) => peak[j] + scale * error);
  }

  private backSolved(values: number[]): number[] {
    const { factor } = this;
    for (let i = values.length - 1; i >= 0; i--) {
      values[i] /= factor[i][i];
      for (let j = 0; j < i; j++) values[j] -= factor[i][j] * values[i];
    }
    return values;
  }
}

/** One incomplete variable, and the columns from which it is imputed. The first of those is constant. */
export interface Regression {
  columns: Float64Array[];
  /** 1 where the variable is observed, and 0 elsewhere; and the rows of either kind. */
  isObserved: Float64Array;
  observed: Int32Array;
  missing: Int32Array;
}

export interface Imputer {
  /** Forgets the last chain, so that a copy does not depend on which came before it. */
  restart?(): void;
  /** Writes into `donors`, at each missing row, the observed row whose value it takes. Only the last pass is kept. */
  impute(donors: Int32Array, random: Random, isLastPass: boolean): void;
}

/** Columns of all rows that one imputer at a time writes to, so that a long run leaves no garbage. */
export type Scratch = (index: number) => Float64Array;

/** The linear predictor of some rows, into the start of `out`. */
export function predictAt(rows: Int32Array, columns: Float64Array[], coefficients: number[], out: Float64Array): void {
  out.fill(0, 0, rows.length);
  for (let j = 0; j < columns.length; j++) {
    const column = columns[j];
    const coefficient = coefficients[j];
    for (let i = 0; i < rows.length; i++) out[i] += coefficient * column[rows[i]];
  }
}
