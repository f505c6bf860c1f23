// The running sums of a Cox model over rows sorted by time, as if no events were tied; `RiskSums` corrects for ties.
// Several columns go through each loop, because one running sum alone leaves the processor waiting. No loop branches on
// a row's status, which the processor could not predict.

import { byColumns, divided, newColumn } from './second-thread.js';

/** The positions and the events of one stratum. */
export interface Stratum {
  start: number;
  end: number;
  firstEvent: number;
  endEvent: number;
}

/** Three columns. Past the last, it repeats that one. */
function group(columns: Float64Array[], first: number): Float64Array[] {
  return [0, 1, 2].map((j) => columns[Math.min(first + j, columns.length - 1)]);
}

function sumFromEnd(
  end: number,
  firstEvent: number,
  endEvent: number,
  status: Uint8Array,
  risk: Float64Array,
  out: Float64Array,
): void {
  // Each row overwrites the sum of the event before it, until that event's own row has.
  for (let i = end - 1, k = endEvent - 1, total = 0; k >= firstEvent; k -= status[i--]) out[k] = total += risk[i];
}

/** For each event, the sum of `risk` from its position on. */
export function totalsFromEnd(strata: Stratum[], status: Uint8Array, risk: Float64Array, out: Float64Array): void {
  for (const { end, firstEvent, endEvent } of strata) sumFromEnd(end, firstEvent, endEvent, status, risk, out);
}

function threeSumsFromEnd(
  end: number,
  firstEvent: number,
  endEvent: number,
  status: Uint8Array,
  risk: Float64Array,
  scale: Float64Array,
  inputs: Float64Array[],
  outputs: Float64Array[],
): void {
  const a = inputs[0],
    b = inputs[1],
    c = inputs[2];
  const outA = outputs[0],
    outB = outputs[1],
    outC = outputs[2];
  let sumA = 0,
    sumB = 0,
    sumC = 0;
  for (let i = end - 1, k = endEvent - 1; k >= firstEvent; k -= status[i--]) {
    const weight = risk[i],
      factor = scale[k];
    outA[k] = (sumA += weight * a[i]) * factor;
    outB[k] = (sumB += weight * b[i]) * factor;
    outC[k] = (sumC += weight * c[i]) * factor;
  }
}

/** For each column and event k, `scale[k]` times the sum of `risk × column` from the event's position on. */
export const sumsFromEnd = divided(
  'sums from end',
  byColumns,
  (
    [columns, out]: Float64Array[][],
    strata: Stratum[],
    status: Uint8Array,
    risk: Float64Array,
    scale: Float64Array,
  ): void => {
    for (let j = 0; j < columns.length; j += 3) {
      const [inputs, outputs] = [group(columns, j), group(out, j)];
      for (const { end, firstEvent, endEvent } of strata)
        threeSumsFromEnd(end, firstEvent, endEvent, status, risk, scale, inputs, outputs);
    }
  },
);

function sumFromStart(
  start: number,
  end: number,
  firstEvent: number,
  endEvent: number,
  status: Uint8Array,
  risk: Float64Array,
  increments: Float64Array,
  out: Float64Array,
): void {
  let i = start,
    total = 0;
  for (let k = firstEvent; k < endEvent; k += status[i++]) out[i] = risk[i] * (total += status[i] * increments[k]);
  for (; i < end; i++) out[i] = risk[i] * total;
}

/** For each position, its `risk` times the sum of `increments` over the events up to it. */
export function sumsFromStart(
  strata: Stratum[],
  status: Uint8Array,
  risk: Float64Array,
  increments: Float64Array,
  out: Float64Array,
): void {
  for (const { start, end, firstEvent, endEvent } of strata) {
    sumFromStart(start, end, firstEvent, endEvent, status, risk, increments, out);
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
  const lastEvent = hazard.length - 1;
  for (let i = stratum.start, next = stratum.firstEvent, end = stratum.end; i < end; next += status[i++]) {
    const k = Math.min(next, lastEvent),
      event = status[i];
    const ownA = event * meanA[k],
      ownB = event * meanB[k],
      ownC = event * meanC[k];
    sumA += hazard[k] * ownA;
    sumB += hazard[k] * ownB;
    sumC += hazard[k] * ownC;
    const weight = risk[i],
      excess = martingale[i];
    outA[i] = a[i] * excess + weight * sumA - ownA;
    outB[i] = b[i] * excess + weight * sumB - ownB;
    outC[i] = c[i] * excess + weight * sumC - ownC;
  }
}

const writeResiduals = divided(
  'score residuals',
  byColumns,
  (lists: Float64Array[][], strata: Stratum[], fitted: Fitted): void => {
    for (let j = 0; j < lists[0].length; j += 3) {
      const [inputs, averages, outputs] = lists.map((list) => group(list, j));
      for (const stratum of strata) threeResiduals(stratum, fitted, inputs, averages, outputs);
    }
  },
);

/** Z × martingale + risk × Σ hazard Z̄ over the events so far, less Z̄ at the row's own event. */
export function scoreResiduals(
  strata: Stratum[],
  fitted: Fitted,
  columns: Float64Array[],
  means: Float64Array[],
): Float64Array[] {
  const residuals = columns.map(({ length }) => newColumn(length));
  writeResiduals([columns, means, residuals], strata, fitted);
  return residuals;
}
