// Corrects running sums for tied events. Under Efron's rule, d of them each count 1 − j/d in the j-th of their risk sets.

export interface TiedEvents {
  /** For each time with several events: the first event, its position, and their number. */
  runs: Int32Array;
  isEfron: boolean;
}

function shareSums(
  runs: Int32Array,
  isEfron: boolean,
  risk: Float64Array,
  column: Float64Array | undefined,
  scale: Float64Array | undefined,
  out: Float64Array,
): void {
  for (let t = 0; t < runs.length; t += 3) {
    const event = runs[t],
      position = runs[t + 1],
      count = runs[t + 2];
    if (!isEfron) {
      for (let j = 1; j < count; j++) out[event + j] = out[event];
      continue;
    }
    const total = scale ? out[event] / scale[event] : out[event];
    let leaving = 0;
    for (let i = position; i < position + count; i++) leaving += column ? risk[i] * column[i] : risk[i];
    leaving /= count;
    for (let j = 1; j < count; j++) out[event + j] = (total - j * leaving) * (scale ? scale[event + j] : 1);
  }
}

/**
 * For outputs that hold `scale` times a sum of `risk × column` by event, where only the first of some tied events has
 * the whole risk set. An absent column or scale counts as ones.
 */
export function correctSumsFromEnd(
  outputs: Float64Array[],
  columns: Float64Array[],
  { runs, isEfron }: TiedEvents,
  risk: Float64Array,
  scale?: Float64Array,
): void {
  outputs.forEach((out, c) => shareSums(runs, isEfron, risk, columns[c], scale, out));
}

function addLaterEvents(
  runs: Int32Array,
  isEfron: boolean,
  risk: Float64Array,
  increments: Float64Array,
  factor: Float64Array | undefined,
  out: Float64Array,
): void {
  for (let t = 0; t < runs.length; t += 3) {
    const event = runs[t],
      position = runs[t + 1],
      count = runs[t + 2];
    let missing = 0;
    if (isEfron)
      for (let j = 1; j < count; j++) missing -= (j / count) * increments[event + j] * (factor ? factor[event + j] : 1);
    for (let j = count - 1; j >= 0; j--) {
      out[position + j] += risk[position + j] * missing;
      missing += increments[event + j] * (factor ? factor[event + j] : 1);
    }
  }
}

/** A sum of `increments × factor` reaches a tied event before the later ones of its time, at which it is also at risk. */
export function correctSumsFromStart(
  outputs: Float64Array[],
  increments: Float64Array[],
  { runs, isEfron }: TiedEvents,
  risk: Float64Array,
  factor?: Float64Array,
): void {
  outputs.forEach((out, c) => addLaterEvents(runs, isEfron, risk, increments[c], factor, out));
}

function averageOf(values: Float64Array, first: number, count: number): number {
  let total = 0;
  for (let k = first; k < first + count; k++) total += values[k];
  return total / count;
}

/** Values by event, where under Efron's rule tied events share their average. */
export function sharedAmongTies(values: Float64Array, { runs, isEfron }: TiedEvents): Float64Array {
  if (!isEfron || runs.length === 0) return values;
  const shared = values.slice();
  for (let t = 0; t < runs.length; t += 3)
    shared.fill(averageOf(values, runs[t], runs[t + 2]), runs[t], runs[t] + runs[t + 2]);
  return shared;
}

function addExcess(runs: Int32Array, means: Float64Array, out: Float64Array): void {
  for (let t = 0; t < runs.length; t += 3) {
    const average = averageOf(means, runs[t], runs[t + 2]);
    for (let j = 0; j < runs[t + 2]; j++) out[runs[t + 1] + j] += means[runs[t] + j] - average;
  }
}

/** Under Efron's rule, a tied event's residual is measured from the average Z̄ of its time, and not from its own. */
export function measureFromAverage(
  residuals: Float64Array[],
  means: Float64Array[],
  { runs, isEfron }: TiedEvents,
): void {
  if (isEfron) residuals.forEach((residual, c) => addExcess(runs, means[c], residual));
}
