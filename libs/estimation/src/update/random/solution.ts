// S(ν) = K + E + λ(K + K°), with λ = n/ν, is solved at some dozens of ν, and for each study left out. So it is put in a
// form that needs no large factorisation. Every gap is bᵀu + ε: u is the internal study's error, which all
// gaps share. The entries of u and the ε are independent, and each variance is linear in λ. These loops run too often for ml-matrix, which
// allocates every row of every intermediate result.
import { dot } from '../../algebra/dense.js';
import { sumOfLogs } from '../../kernels/sum-of-logs.js';

/** One gap, times √n. The variance of its ε is `sampling + λ × departure`. */
export interface IndependentGap {
  gap: number;
  sampling: number;
  departure: number;
  /** b */
  loading: number[];
}

/** The two parts of the variance of each entry of u. */
export type SharedError = Pick<IndependentGap, 'sampling' | 'departure'>[];

/** Overwrites the lower half of a positive definite matrix, stored by rows, with its Cholesky factor. Returns log det. */
export function factorize(matrix: number[], size: number): number {
  let logDeterminant = 0;
  let product = 1;
  for (let i = 0; i < size; i++) {
    for (let j = 0; j <= i; j++) {
      let rest = matrix[i * size + j];
      for (let k = 0; k < j; k++) rest -= matrix[i * size + k] * matrix[j * size + k];
      matrix[i * size + j] = j < i ? rest / matrix[j * size + j] : Math.sqrt(rest);
    }
    product *= matrix[i * size + i];
    if (i % 8 === 7 || i === size - 1) {
      logDeterminant += 2 * Math.log(product);
      product = 1;
    }
  }
  return logDeterminant;
}

/** Overwrites `vector` with its solution against a Cholesky factor. */
export function forwardSolve(factor: number[], vector: number[]): number[] {
  const size = vector.length;
  for (let i = 0; i < size; i++) {
    let rest = vector[i];
    for (let k = 0; k < i; k++) rest -= factor[i * size + k] * vector[k];
    vector[i] = rest / factor[i * size + i];
  }
  return vector;
}

export function zeros(length: number): number[] {
  const values: number[] = [];
  for (let i = 0; i < length; i++) values.push(0);
  return values;
}

/** What some gaps say about u at one λ. Given them, u has precision CCᵀ, and vᵀu has mean (C⁻¹v)ᵀz. */
export class Solution {
  /** 1 / Var ε, by gap. */
  readonly precisions: Float64Array;
  /** z */
  readonly evidence: number[];
  /** n dᵀS⁻¹d */
  readonly statistic: number;
  readonly logLikelihood: number;
  /** 1 / Var u, by entry. */
  readonly shares: number[] = [];
  private readonly factor: number[];

  constructor(
    gaps: IndependentGap[],
    shared: SharedError,
    readonly lambda: number,
  ) {
    const rank = shared.length;
    const precisions = (this.precisions = new Float64Array(gaps.length));
    const [information, score] = [zeros(rank * rank), zeros(rank)];
    let squares = 0;
    for (let i = 0; i < gaps.length; i++) {
      const { gap, sampling, departure, loading } = gaps[i];
      const precision = (precisions[i] = 1 / (sampling + lambda * departure));
      squares += precision * gap * gap;
      for (let j = 0; j < rank; j++) {
        const weighted = precision * loading[j];
        score[j] += weighted * gap;
        for (let k = 0; k <= j; k++) information[j * rank + k] += weighted * loading[k];
      }
    }
    let logDeterminant = -sumOfLogs(precisions);
    for (let j = 0; j < rank; j++) {
      const variance = shared[j].sampling + lambda * shared[j].departure;
      this.shares.push(1 / variance);
      information[j * rank + j] += 1 / variance;
      logDeterminant += Math.log(variance);
    }
    logDeterminant += factorize(information, rank);
    this.factor = information;
    this.evidence = forwardSolve(information, score);
    this.statistic = squares - dot(this.evidence, this.evidence);
    this.logLikelihood = -(logDeterminant + this.statistic) / 2;
  }

  /** C⁻¹ times a vector, with all entries scaled alike or each by its own. */
  whiten(vector: number[], scale: number | number[] = 1): number[] {
    const scaled: number[] = [];
    for (let k = 0; k < vector.length; k++) scaled.push((typeof scale === 'number' ? scale : scale[k]) * vector[k]);
    return forwardSolve(this.factor, scaled);
  }
}
