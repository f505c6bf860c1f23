// The loops that take rows out of the risk sets of the events that they came too late for. `positions` are those of
// such rows, and `lastMissed` is the last such event of each.

/** Adds each row's `risk × column` to its last missed event. */
export function addByEntry(
  positions: Int32Array,
  lastMissed: Int32Array,
  risk: Float64Array,
  column: Float64Array | undefined,
  byEvent: Float64Array,
): void {
  for (let m = 0; m < positions.length; m++) {
    const i = positions[m];
    byEvent[lastMissed[m]] += column ? risk[i] * column[i] : risk[i];
  }
}

/** Takes from each event's `out` its `scale` times the sum of `values` from that event on. */
export function subtractFromEnd(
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
export function accumulate(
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
export function subtractByEntry(
  positions: Int32Array,
  lastMissed: Int32Array,
  risk: Float64Array,
  byEvent: Float64Array,
  out: Float64Array,
): void {
  for (let m = 0; m < positions.length; m++) out[positions[m]] -= risk[positions[m]] * byEvent[lastMissed[m]];
}
