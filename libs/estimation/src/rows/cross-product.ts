import { Matrix } from 'ml-matrix';

/** Σᵢ weightsᵢ leftᵢ rightᵢᵀ over the rows of two lists of columns. Passing the same list twice halves the work. */
export function crossProduct(left: Float64Array[], right: Float64Array[], weights?: Float64Array): Matrix {
  const product = new Matrix(left.length, right.length);
  left.forEach((a, j) => {
    right.forEach((b, k) => {
      if (left === right && k > j) return;
      let sum = 0;
      if (weights) for (let i = 0; i < a.length; i++) sum += weights[i] * a[i] * b[i];
      else for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
      product.set(j, k, sum);
      if (left === right) product.set(k, j, sum);
    });
  });
  return product;
}
