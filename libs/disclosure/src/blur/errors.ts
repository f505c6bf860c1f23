import { CholeskyDecomposition, Matrix } from 'ml-matrix';

/** Keeps a correlation matrix definite where some figures determine others. */
const RIDGE = 1e-10;

/** Each figure's standard error, were all the others known. */
export function conditionalErrors(covariance: number[][]): number[] {
  const errors = covariance.map((row, j) => Math.sqrt(row[j]));
  const correlation = covariance.map((row, i) =>
    row.map((_entry, j) =>
      i === j ? 1 + RIDGE : covariance[Math.max(i, j)][Math.min(i, j)] / (errors[i] * errors[j]) || 0,
    ),
  );
  const cholesky = new CholeskyDecomposition(correlation);
  if (!cholesky.isPositiveDefinite()) return errors.map((error) => error * Math.sqrt(RIDGE));
  const precisions = cholesky.solve(Matrix.eye(errors.length)).diag();
  return errors.map((error, j) => error / Math.sqrt(precisions[j]));
}
