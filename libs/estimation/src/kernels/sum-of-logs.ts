const RANGE = 1e100;

/** Σ weightsᵢ log(valuesᵢ). Without weights it multiplies, and takes a logarithm only when the product nears its range. */
export function sumOfLogs(values: Float64Array, weights?: Float64Array): number {
  let total = 0;
  if (weights) {
    for (let i = 0; i < values.length; i++) total += weights[i] * Math.log(values[i]);
    return total;
  }
  let product = 1;
  for (let i = 0; i < values.length; i++) {
    const next = product * values[i];
    if (next < RANGE && next > 1 / RANGE) {
      product = next;
    } else {
      total += Math.log(product) + Math.log(values[i]);
      product = 1;
    }
  }
  return total + Math.log(product);
}
