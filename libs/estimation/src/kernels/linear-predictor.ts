/** Writes `offset + Σⱼ coefficients[j] × columns[j]` into `out`, three columns to a pass. */
export function linearPredictor(
  columns: Float64Array[],
  coefficients: number[],
  offset: Float64Array | undefined,
  out: Float64Array,
): Float64Array {
  if (offset) out.set(offset);
  else out.fill(0);
  const last = columns.length - 1;
  for (let j = 0; j <= last; j += 3) {
    const [a, b, c] = [columns[j], columns[Math.min(j + 1, last)], columns[Math.min(j + 2, last)]];
    addThree(
      out,
      a,
      coefficients[j],
      b,
      j + 1 <= last ? coefficients[j + 1] : 0,
      c,
      j + 2 <= last ? coefficients[j + 2] : 0,
    );
  }
  return out;
}

function addThree(
  out: Float64Array,
  a: Float64Array,
  x: number,
  b: Float64Array,
  y: number,
  c: Float64Array,
  z: number,
): void {
  for (let i = 0; i < out.length; i++) out[i] += x * a[i] + y * b[i] + z * c[i];
}
