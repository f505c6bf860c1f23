// Takes rows out of the risk sets of the events that they came too late for.
import { gather } from '../rows/columns.js';
import type { Stratum } from './running-sums.js';

/** The positions of the rows that came too late for an event of their stratum, and each one's last such. */
export type LateRows = [positions: Int32Array, lastMissed: Int32Array];

/** The late rows of a column. */
export const lateRowsOf = (column: Float64Array, [positions]: LateRows): Float64Array => gather(column, positions);

/** Adds each late row's `risk × column` to its last missed event. */
function addByEntry(
  lastMissed: Int32Array,
  risk: Float64Array,
  column: Float64Array | undefined,
  byEvent: Float64Array,
): void {
  for (let m = 0; m < lastMissed.length; m++) byEvent[lastMissed[m]] += column ? risk[m] * column[m] : risk[m];
}

/** Takes from each event's `out` its `scale` times the sum of `values` from that event on. */
function subtractFromEnd(
  firstEvent: number,
  endEvent: number,
  values: Float64Array,
  scale: Float64Array | undefined,
  out: Float64Array,
): void {
  for (let k = endEvent - 1, total = 0; k >= firstEvent; k--) {
    total += values[k];
    out[k] -= scale ? total * scale[k] : total;
  }
}

/** For each event, the sum of `increments × factor` up to it. */
function accumulate(
  firstEvent: number,
  endEvent: number,
  increments: Float64Array,
  factor: Float64Array | undefined,
  out: Float64Array,
): void {
  for (let k = firstEvent, total = 0; k < endEvent; k++)
    out[k] = total += factor ? increments[k] * factor[k] : increments[k];
}

/** Takes from each row's `out` its risk times the value at its last missed event. */
function subtractByEntry(
  positions: Int32Array,
  lastMissed: Int32Array,
  risk: Float64Array,
  byEvent: Float64Array,
  out: Float64Array,
): void {
  for (let m = 0; m < positions.length; m++) out[positions[m]] -= risk[positions[m]] * byEvent[lastMissed[m]];
}

/**
 * For each output and event, takes away the event's `scale` times the sum of `risk × column` over the rows that enter
 * after it. `risk` and the columns hold the late rows alone. An absent column or scale counts as ones.
 */
export function removeNotYetEntered(
  outputs: Float64Array[],
  columns: Float64Array[],
  [, lastMissed]: LateRows,
  strata: Stratum[],
  risk: Float64Array,
  scale?: Float64Array,
): void {
  const entering = new Float64Array(outputs[0].length);
  outputs.forEach((out, c) => {
    addByEntry(lastMissed, risk, columns[c], entering.fill(0));
    for (const { firstEvent, endEvent } of strata) subtractFromEnd(firstEvent, endEvent, entering, scale, out);
  });
}

/** For each output and position, takes away its risk times the sum of `increments × factor` over the events before its entry. */
export function removeMissedEvents(
  outputs: Float64Array[],
  increments: Float64Array[],
  late: LateRows,
  strata: Stratum[],
  risk: Float64Array,
  factor?: Float64Array,
): void {
  const reached = new Float64Array(increments[0].length);
  outputs.forEach((out, c) => {
    for (const { firstEvent, endEvent } of strata) accumulate(firstEvent, endEvent, increments[c], factor, reached);
    subtractByEntry(...late, risk, reached, out);
  });
}
