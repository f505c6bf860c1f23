import { Matrix } from 'ml-matrix';
import { TOLERANCE } from '../tolerances.js';
import { inverseIfDefinite, smallestCorrelationEigenvalue } from './dense.js';

/** What keeps some rows from being a `size` × `size` covariance matrix, to follow "The covariance matrix". */
export function covarianceProblem(
  rows: number[][],
  size: number,
  need: 'definite' | 'semi-definite',
): string | undefined {
  if (rows.length !== size || rows.some((row) => row.length !== size)) {
    return `must have ${size} rows of ${size} numbers, one for each figure`;
  }
  if (!rows.every((row) => row.every(Number.isFinite))) return 'must hold only finite numbers';
  const notPositive = `is not positive ${need}`;
  for (let i = 0; i < size; i++) {
    if (rows[i][i] < 0) return `${notPositive}: the variance in row ${i + 1} is negative`;
    for (let j = 0; j < i; j++) {
      const bound = Math.sqrt(rows[i][i]) * Math.sqrt(rows[j][j]);
      const entry = `row ${i + 1}, column ${j + 1}`;
      if (Math.abs(rows[i][j] - rows[j][i]) > TOLERANCE.symmetry * bound)
        return `is not symmetric: ${entry} differs from its mirror`;
      if (Math.abs(rows[i][j]) > (1 + TOLERANCE.symmetry) * bound)
        return `${notPositive}: ${entry} implies a correlation beyond 1`;
    }
  }
  const matrix = new Matrix(rows);
  if (inverseIfDefinite(matrix, TOLERANCE.redundant)) return undefined;
  return need === 'definite' || smallestCorrelationEigenvalue(matrix) < -TOLERANCE.negativeEigenvalue
    ? notPositive
    : undefined;
}
