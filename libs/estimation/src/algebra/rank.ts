import type { Matrix } from 'ml-matrix';
import { dot, inverse, inverseIfDefinite, matrixOf, range, select, unitScales } from './dense.js';

/**
 * The rows of a covariance matrix, taken in `order`, that keep more than `tolerance` of their variance given the rows
 * kept before them. This is a Cholesky factorisation that skips a failing pivot, which ml-matrix's cannot do.
 */
export function independentRows(covariance: Matrix, tolerance: number, order = range(covariance.rows)): number[] {
  const scales = unitScales(covariance);
  const kept: number[] = [];
  const factor: number[][] = [];
  for (const row of order) {
    const loadings: number[] = [];
    kept.forEach((earlier, k) => {
      const correlation = covariance.get(row, earlier) * scales[row] * scales[earlier];
      loadings.push((correlation - dot(loadings, factor[k])) / factor[k][k]);
    });
    const unexplained = (scales[row] > 0 ? 1 : 0) - dot(loadings, loadings);
    if (unexplained > tolerance) {
      kept.push(row);
      factor.push([...loadings, Math.sqrt(unexplained)]);
    }
  }
  return kept;
}

/** The inverse of a covariance matrix without its redundant rows, which hold zeros. */
export function inverseOfIndependent(covariance: Matrix, tolerance: number): { inverse: Matrix; kept: number[] } {
  const all = range(covariance.rows);
  const whole = inverseIfDefinite(covariance, tolerance);
  if (whole) return { inverse: whole, kept: all };
  const kept = independentRows(covariance, tolerance);
  const part = inverse(select(covariance, kept, kept));
  const place = all.map((row) => kept.indexOf(row));
  return {
    inverse: matrixOf(all.length, all.length, (i, j) =>
      place[i] < 0 || place[j] < 0 ? 0 : part.get(place[i], place[j]),
    ),
    kept,
  };
}

/**
 * L with LLᵀ = `covariance` and as few columns as its rank, by Cholesky's method with the largest pivot first.
 * Only the first `candidates` rows can be pivots; each later row gets the loadings of its regression on those.
 */
export function loadingsOf(covariance: Matrix, tolerance: number, candidates = covariance.rows): number[][] {
  const variances = covariance.diag();
  const unexplained = variances.slice();
  const loadings: number[][] = variances.map(() => []);
  for (;;) {
    let [pivot, largest] = [-1, tolerance];
    for (let row = 0; row < candidates; row++) {
      const share = variances[row] > 0 ? unexplained[row] / variances[row] : 0;
      if (share > largest) [pivot, largest] = [row, share];
    }
    if (pivot < 0) return loadings;
    const root = Math.sqrt(unexplained[pivot]);
    const column = loadings.map((own, row) => (covariance.get(row, pivot) - dot(own, loadings[pivot])) / root);
    column.forEach((loading, row) => {
      loadings[row].push(loading);
      unexplained[row] -= loading * loading;
    });
    unexplained[pivot] = 0;
  }
}
