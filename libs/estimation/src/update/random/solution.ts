// S(ν) = K + E + λ(K + K°), with λ = n/ν, is solved at some dozens of ν, and for each study left out. So it is put in a
// form that needs no large factorisation. With K = LLᵀ, every gap is bᵀu + ε: u is the internal study's error, which all
// gaps share, and has variance (1 + λ)I; the ε are independent. These loops run too often for ml-matrix, which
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
  private readonly factor: number[];

  constructor(
    gaps: IndependentGap[],
    rank: number,
    readonly lambda: number,
  ) {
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
    for (let j = 0; j < rank; j++) information[j * rank + j] += 1 / (1 + lambda);
    const logDeterminant = factorize(information, rank) + rank * Math.log1p(lambda) - sumOfLogs(precisions);
    this.factor = information;
    this.evidence = forwardSolve(information, score);
    this.statistic = squares - dot(this.evidence, this.evidence);
    this.logLikelihood = -(logDeterminant + this.statistic) / 2;
  }

  /** C⁻¹ times `scale × vector`. */
  whiten(vector: number[], scale = 1): number[] {
    const scaled: number[] = [];
    for (let k = 0; k < vector.length; k++) scaled.push(scale * vector[k]);
    return forwardSolve(this.factor, scaled);
  }
}
