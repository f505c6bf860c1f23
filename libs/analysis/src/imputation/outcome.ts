// The outcome, as it helps to impute.
import type { Outcome } from '#estimation';

/** The number of `sorted` values below a time, or up to it. */
function countBefore(sorted: Float64Array, time: number, isInclusive = false): number {
  let low = 0;
  for (let high = sorted.length; low < high;) {
    const middle = (low + high) >> 1;
    if (sorted[middle] < time || (isInclusive && sorted[middle] === time)) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Nelson and Aalen's cumulative hazard, over each row's own time at risk. */
export function cumulativeHazards(time: Float64Array, status: Uint8Array, entry?: Float64Array): Float64Array {
  const stops = time.toSorted();
  const starts = entry?.toSorted();
  const events = time.filter((_, row) => status[row]).sort();
  const totals = new Float64Array(events.length + 1);
  events.forEach((at, k) => {
    const atRisk = (starts ? countBefore(starts, at) : time.length) - countBefore(stops, at);
    totals[k + 1] = totals[k] + 1 / atRisk;
  });
  const by = (at: number): number => totals[countBefore(events, at, true)];
  return time.map((stop, row) => by(stop) - (entry ? by(entry[row]) : 0));
}

/** A number as it stands, each level of an ordered outcome, or each kind of event with its cumulative hazard. */
export function outcomeColumns(outcome: Outcome, isOrdered: boolean): Float64Array[] {
  if (outcome.kind === 'survival') {
    const { time, entry, status, competing } = outcome;
    return [status, ...(competing ? [competing] : [])].flatMap((ends) => [
      Float64Array.from(ends),
      cumulativeHazards(time, ends, entry),
    ]);
  }
  const { values } = outcome;
  if (!isOrdered) return [values];
  const [, ...higher] = Float64Array.from(new Set(values)).sort();
  return higher.map((level) => values.map((value) => Number(value === level)));
}
