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
  /** The only entry of u on which it loads, if there is just one. */
  entry?: number;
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

/** The precision of u given some gaps is CCᵀ. */
interface Root {
  logDeterminant: number;
  /** C⁻¹ times a vector, which it may overwrite. */
  solve(vector: number[]): number[];
}

function choleskyRoot(gaps: IndependentGap[], precisions: Float64Array, shares: number[]): Root {
  const rank = shares.length;
  const factor = zeros(rank * rank);
  // Two gaps at a time halve the passes over the matrix.
  for (let i = 0; i < gaps.length; i += 2) {
    const first = gaps[i].loading;
    const second = gaps[i + 1]?.loading ?? first;
    const ofSecond = i + 1 < gaps.length ? precisions[i + 1] : 0;
    for (let j = 0; j < rank; j++) {
      const a = precisions[i] * first[j];
      const b = ofSecond * second[j];
      for (let k = 0; k <= j; k++) factor[j * rank + k] += a * first[k] + b * second[k];
    }
  }
  shares.forEach((share, j) => (factor[j * rank + j] += share));
  return { logDeterminant: factorize(factor, rank), solve: (vector) => forwardSolve(factor, vector) };
}

function diagonalRoot(gaps: IndependentGap[], precisions: Float64Array, shares: number[]): Root {
  const squares = Float64Array.from(shares);
  gaps.forEach(({ loading, entry = 0 }, i) => (squares[entry] += precisions[i] * loading[entry] ** 2));
  const roots = squares.map(Math.sqrt);
  return { logDeterminant: sumOfLogs(squares), solve: (vector) => vector.map((value, k) => value / roots[k]) };
}

/** What some gaps say about u at one λ. Given them, vᵀu has mean (C⁻¹v)ᵀz. */
export class Solution {
  /** 1 / Var ε, by gap. */
  readonly precisions: Float64Array;
  /** z */
  readonly evidence: number[];
  /** n dᵀS⁻¹d */
  readonly statistic: number;
  readonly logLikelihood: number;
  /** 1 / Var u, by entry. */
  readonly shares: number[];
  private readonly root: Root;

  constructor(
    gaps: IndependentGap[],
    shared: SharedError,
    readonly lambda: number,
  ) {
    const precisions = (this.precisions = new Float64Array(gaps.length));
    const score = zeros(shared.length);
    let squares = 0;
    for (let i = 0; i < gaps.length; i++) {
      const { gap, sampling, departure, loading } = gaps[i];
      const weighted = (precisions[i] = 1 / (sampling + lambda * departure)) * gap;
      squares += weighted * gap;
      for (let j = 0; j < score.length; j++) score[j] += weighted * loading[j];
    }
    const shares = (this.shares = shared.map(({ sampling, departure }) => 1 / (sampling + lambda * departure)));
    const isDiagonal = gaps.every(({ entry }) => entry !== undefined);
    this.root = (isDiagonal ? diagonalRoot : choleskyRoot)(gaps, precisions, shares);
    this.evidence = this.root.solve(score);
    this.statistic = squares - dot(this.evidence, this.evidence);
    const logDeterminant = this.root.logDeterminant - sumOfLogs(precisions) - sumOfLogs(Float64Array.from(shares));
    this.logLikelihood = -(logDeterminant + this.statistic) / 2;
  }

  /** C⁻¹ times a vector, with all entries scaled alike or each by its own. */
  whiten(vector: number[], scale: number | number[] = 1): number[] {
    const scaled: number[] = [];
    for (let k = 0; k < vector.length; k++) scaled.push((typeof scale === 'number' ? scale : scale[k]) * vector[k]);
    return this.root.solve(scaled);
  }
}

export type Evidence = Pick<Solution, 'statistic' | 'logLikelihood'>;

/** The same two numbers at any λ. For fewer gaps than u has entries, their own covariance is the smaller matrix. */
export function evidenceOf(gaps: IndependentGap[], shared: SharedError): (lambda: number) => Evidence {
  const size = gaps.length;
  if (size >= shared.length) return (lambda) => new Solution(gaps, shared, lambda);
  const [sampling, departure] = (['sampling', 'departure'] as const).map((part) =>
    gaps.flatMap((own, i) => {
      const scaled = own.loading.map((loading, k) => loading * shared[k][part]);
      return gaps.map(({ loading }, j) => dot(scaled, loading) + (i === j ? own[part] : 0));
    }),
  );
  return (lambda) => {
    const factor = sampling.map((value, k) => value + lambda * departure[k]);
    const logDeterminant = factorize(factor, size);
    const whitened = forwardSolve(
      factor,
      gaps.map(({ gap }) => gap),
    );
    const statistic = dot(whitened, whitened);
    return { statistic, logLikelihood: -(logDeterminant + statistic) / 2 };
  };
}
