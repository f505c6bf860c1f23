// The running sums of a Cox model over rows sorted by time, as if no events were tied; `RiskSums` corrects for ties.
// Several columns go through each loop, because one running sum alone leaves the processor waiting.

/** The positions and the events of one stratum. */
export interface Stratum {
  start: number;
  end: number;
  firstEvent: number;
  endEvent: number;
}

/** Past the last column, a group repeats it. */
function group<T>(columns: T[], first: number, size: number): T[] {
  return Array.from({ length: size }, (_, j) => columns[Math.min(first + j, columns.length - 1)]);
}

function fourSumsFromEnd(
  stratum: Stratum,
  status: Uint8Array,
  risk: Float64Array,
  scale: Float64Array,
  [a, b, c, d]: Float64Array[],
  [outA, outB, outC, outD]: Float64Array[],
): void {
  let k = stratum.endEvent;
  let sumA = 0,
    sumB = 0,
    sumC = 0,
    sumD = 0;
  for (let i = stratum.end - 1, start = stratum.start; i >= start; i--) {
    const weight = risk[i];
    sumA += weight * a[i];
    sumB += weight * b[i];
    sumC += weight * c[i];
    sumD += weight * d[i];
    if (status[i] === 0) continue;
    const factor = scale[--k];
    outA[k] = sumA * factor;
    outB[k] = sumB * factor;
    outC[k] = sumC * factor;
    outD[k] = sumD * factor;
  }
}

/** For each column and event k, `scale[k]` times the sum of `risk × column` from the event's position on. */
export function sumsFromEnd(
  strata: Stratum[],
  status: Uint8Array,
  risk: Float64Array,
  scale: Float64Array,
  columns: Float64Array[],
  out: Float64Array[],
): void {
  for (let j = 0; j < columns.length; j += 4) {
    const [inputs, outputs] = [group(columns, j, 4), group(out, j, 4)];
    for (const stratum of strata) fourSumsFromEnd(stratum, status, risk, scale, inputs, outputs);
  }
}

/** For each position, its `risk` times the sum of `increments × values` over the events up to it. */
export function sumsFromStart(
  strata: Stratum[],
  status: Uint8Array,
  risk: Float64Array,
  increments: Float64Array,
  values: Float64Array,
  out: Float64Array,
): void {
  for (const { start, end, firstEvent } of strata) {
    let total = 0;
    for (let i = start, k = firstEvent; i < end; i++) {
      if (status[i] === 1) total += increments[k] * values[k++];
      out[i] = risk[i] * total;
    }
  }
}

/** By position, and `hazard` by event. */
export interface Fitted {
  status: Uint8Array;
  risk: Float64Array;
  martingale: Float64Array;
  hazard: Float64Array;
}

function threeResiduals(
  stratum: Stratum,
  { status, risk, martingale, hazard }: Fitted,
  [a, b, c]: Float64Array[],
  [meanA, meanB, meanC]: Float64Array[],
  [outA, outB, outC]: Float64Array[],
): void {
  let sumA = 0,
    sumB = 0,
    sumC = 0;
  for (let i = stratum.start, k = stratum.firstEvent, end = stratum.end; i < end; i++) {
    let ownA = 0,
      ownB = 0,
      ownC = 0;
    if (status[i] === 1) {
      sumA += hazard[k] * (ownA = meanA[k]);
      sumB += hazard[k] * (ownB = meanB[k]);
      sumC += hazard[k] * (ownC = meanC[k++]);
    }
    const weight = risk[i],
      excess = martingale[i];
    outA[i] = a[i] * excess + weight * sumA - ownA;
    outB[i] = b[i] * excess + weight * sumB - ownB;
    outC[i] = c[i] * excess + weight * sumC - ownC;
  }
}

/** Z × martingale + risk × Σ hazard Z̄ over the events so far, less Z̄ at the row's own event. */
export function scoreResiduals(
  strata: Stratum[],
  fitted: Fitted,
  columns: Float64Array[],
  means: Float64Array[],
): Float64Array[] {
  const residuals = columns.map(({ length }) => new Float64Array(length));
  for (let j = 0; j < columns.length; j += 3) {
    const [inputs, averages, outputs] = [columns, means, residuals].map((list) => group(list, j, 3));
    for (const stratum of strata) threeResiduals(stratum, fitted, inputs, averages, outputs);
  }
  return residuals;
}
