/** The rows in ascending order of `values`, which are not negative. Equal values keep their order. */
export function ascendingOrder(values: Float64Array): Int32Array {
  return Int32Array.from(values.keys()).sort((a, b) => values[a] - values[b] || a - b);
}
