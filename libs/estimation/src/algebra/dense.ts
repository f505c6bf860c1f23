import { CholeskyDecomposition, EigenvalueDecomposition, Matrix } from 'ml-matrix';

export function range(length: number): number[] {
  const indices: number[] = [];
  for (let i = 0; i < length; i++) indices.push(i);
  return indices;
}

export function matrixOf(rows: number, columns: number, entry: (row: number, column: number) => number): Matrix {
  const matrix = new Matrix(rows, columns);
  for (let i = 0; i < rows; i++) for (let j = 0; j < columns; j++) matrix.set(i, j, entry(i, j));
  return matrix;
}

export function select(matrix: Matrix, rows: number[], columns: number[] = range(matrix.columns)): Matrix {
  return matrixOf(rows.length, columns.length, (i, j) => matrix.get(rows[i], columns[j]));
}

/** The matrices one below another. */
export function stack(blocks: Matrix[], columns: number): Matrix {
  const rows = blocks.flatMap((block) => block.to2DArray());
  return matrixOf(rows.length, columns, (i, j) => rows[i][j]);
}

export function dot(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

export function times(matrix: Matrix, vector: ArrayLike<number>): number[] {
  const product: number[] = [];
  for (let i = 0; i < matrix.rows; i++) {
    let sum = 0;
    for (let j = 0; j < matrix.columns; j++) sum += matrix.get(i, j) * vector[j];
    product.push(sum);
  }
  return product;
}

/** Removes the asymmetry that rounding leaves. */
export function symmetrized(matrix: Matrix): Matrix {
  return matrixOf(matrix.rows, matrix.rows, (i, j) => (matrix.get(i, j) + matrix.get(j, i)) / 2);
}

/** Below this many multiplications, ml-matrix's own product is as quick as any. */
const LARGE_PRODUCT = 4096;

/** left × right. It passes over the zeros of `left`, since slopes and projections are mostly those. */
export function multiply(left: Matrix, right: Matrix): Matrix {
  const { columns } = right;
  if (left.size * columns < LARGE_PRODUCT) return left.mmul(right);
  const rows = range(right.rows).map((k) => Float64Array.from(right.getRow(k)));
  const none = new Float64Array(columns);
  const product = new Matrix(left.rows, columns);
  const total = new Float64Array(columns);
  for (let i = 0; i < left.rows; i++) {
    const weights = left.getRow(i);
    const used = range(weights.length).filter((k) => weights[k] !== 0);
    total.fill(0);
    // Four rows at a time spare three of every four passes over the total.
    for (let k = 0; k < used.length; k += 4) {
      const next = [0, 1, 2, 3].map((step) => used[k + step]);
      const [a, b, c, d] = next.map((row) => weights[row] ?? 0);
      const [first, second, third, fourth] = next.map((row) => rows[row] ?? none);
      for (let j = 0; j < columns; j++) total[j] += a * first[j] + b * second[j] + c * third[j] + d * fourth[j];
    }
    for (let j = 0; j < columns; j++) product.set(i, j, total[j]);
  }
  return product;
}

/** outer × inner × outerᵀ for a symmetric `inner`, exactly symmetric. */
export function sandwich(outer: Matrix, inner: Matrix): Matrix {
  const product = multiply(outer, multiply(outer, inner).transpose());
  for (let i = 0; i < outer.rows; i++) for (let j = 0; j < i; j++) product.set(j, i, product.get(i, j));
  return product;
}

export function sandwichDiagonal(outer: Matrix, inner: Matrix): number[] {
  const half = multiply(outer, inner);
  return range(outer.rows).map((i) => dot(half.getRow(i), outer.getRow(i)));
}

/** Entry (i, j) times `scales[i] × scales[j]`, exactly symmetric. */
export function rescaled(symmetric: Matrix, scales: number[]): Matrix {
  return matrixOf(
    symmetric.rows,
    symmetric.rows,
    (i, j) => symmetric.get(Math.max(i, j), Math.min(i, j)) * (scales[i] * scales[j]),
  );
}

/** The scales that give a covariance matrix a unit diagonal, and zero for a row with no variance. */
export function unitScales(covariance: Matrix): number[] {
  return covariance.diag().map((variance) => (variance > 0 ? 1 / Math.sqrt(variance) : 0));
}

export function inverseOfLower(lower: Matrix): Matrix {
  const rows: Float64Array[] = [];
  for (let i = 0; i < lower.rows; i++) {
    const row = new Float64Array(i + 1);
    row[i] = 1 / lower.get(i, i);
    for (let k = 0; k < i; k++) {
      const weight = lower.get(i, k) * row[i];
      const earlier = rows[k];
      for (let j = 0; j <= k; j++) row[j] -= weight * earlier[j];
    }
    rows.push(row);
  }
  return matrixOf(lower.rows, lower.rows, (i, j) => (j <= i ? rows[i][j] : 0));
}

/**
 * The inverse of a symmetric matrix, or undefined unless each row keeps more than `tolerance` of its diagonal after
 * the earlier rows are eliminated. It is equilibrated first, so the test does not depend on units.
 */
export function inverseIfDefinite(symmetric: Matrix, tolerance: number): Matrix | undefined {
  if (symmetric.rows === 0) return symmetric;
  const scales = unitScales(symmetric);
  const equilibrated = rescaled(symmetric, scales);
  if (!Number.isFinite(equilibrated.sum())) return undefined;
  const cholesky = new CholeskyDecomposition(equilibrated);
  const pivots = cholesky.lowerTriangularMatrix.diag();
  if (!cholesky.isPositiveDefinite() || !pivots.every((pivot) => pivot * pivot > tolerance)) return undefined;
  const root = inverseOfLower(cholesky.lowerTriangularMatrix);
  return rescaled(multiply(root.transpose(), root), scales);
}

/** The inverse of a matrix that is positive definite by construction. */
export function inverse(symmetric: Matrix): Matrix {
  const result = inverseIfDefinite(symmetric, 0);
  if (!result) throw new RangeError('A matrix that should be positive definite is not.');
  return result;
}

export function smallestCorrelationEigenvalue(covariance: Matrix): number {
  const correlation = rescaled(covariance, unitScales(covariance));
  return Math.min(...new EigenvalueDecomposition(correlation, { assumeSymmetric: true }).realEigenvalues);
}

/** A symmetric positive semi-definite matrix to a power. Eigenvalues up to `negligible` count as zero. */
export function symmetricPower(symmetric: Matrix, exponent: number, negligible: number): Matrix {
  const { eigenvectorMatrix, realEigenvalues } = new EigenvalueDecomposition(symmetric, { assumeSymmetric: true });
  const powers = realEigenvalues.map((value) => (value > negligible ? value ** exponent : 0));
  return sandwich(eigenvectorMatrix, Matrix.diag(powers));
}
