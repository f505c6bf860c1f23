// The outcome, as it helps to impute.
import { InputError } from '#common';
import { fitInternal, type Design, type Outcome, type SurvivalOutcome } from '#estimation';

/** The number of `sorted` values up to a time. */
function countBy(sorted: Float64Array, time: number): number {
  let low = 0;
  for (let high = sorted.length; low < high;) {
    const middle = (low + high) >> 1;
    if (sorted[middle] <= time) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Each row's cumulative hazard over its own time at risk: Nelson and Aalen's, or with relative `risks`, Breslow's. */
export function cumulativeHazards(
  { time, status, entry }: Pick<SurvivalOutcome, 'time' | 'status' | 'entry'>,
  risks?: Float64Array,
): Float64Array {
  const events = time.filter((_, row) => status[row]).sort();
  // A row is at risk for the events from `first` up to `end`.
  const first = new Int32Array(time.length);
  const end = new Int32Array(time.length);
  const leaving = new Float64Array(events.length + 1);
  for (let row = 0; row < time.length; row++) {
    first[row] = entry ? countBy(events, entry[row]) : 0;
    end[row] = countBy(events, time[row]);
    leaving[first[row]] -= risks ? risks[row] : 1;
    leaving[end[row]] += risks ? risks[row] : 1;
  }
  const totals = new Float64Array(events.length + 1);
  for (let k = events.length, atRisk = 0; k > 0; k--) totals[k] = 1 / (atRisk += leaving[k]);
  for (let k = 0; k < events.length; k++) totals[k + 1] += totals[k];
  return time.map((_, row) => (totals[end[row]] - totals[first[row]]) * (risks ? risks[row] : 1));
}

/**
 * The cumulative hazard of a Cox model in the complete covariates, if it can be fitted. A long survival says more of a
 * patient whom those put at high risk, and without this an imputed variable's hazard ratio is drawn towards 1.
 */
function expectedEvents(outcome: SurvivalOutcome, complete: Design): Float64Array[] {
  if (complete.columns.length === 0) return [];
  try {
    const fit = fitInternal({ model: 'cox', ties: 'breslow', outcome }, complete);
    if (fit.kind !== 'cox') return [];
    const predictor = new Float64Array(outcome.time.length);
    fit.design.columns.forEach((column, j) => {
      for (let row = 0; row < column.length; row++) predictor[row] += fit.coefficients[j] * (column[row] - column[0]);
    });
    const expected = cumulativeHazards(outcome, predictor.map(Math.exp));
    return expected.every(Number.isFinite) ? [expected] : [];
  } catch (error) {
    if (error instanceof InputError) return [];
    throw error;
  }
}

/** A number as it stands, each level of an ordered outcome, or each kind of event with its cumulative hazards. */
export function outcomeColumns(outcome: Outcome, isOrdered: boolean, complete: () => Design): Float64Array[] {
  if (outcome.kind === 'survival') {
    const { kind, time, entry, competing } = outcome;
    return [outcome.status, ...(competing ? [competing] : [])].flatMap((status) => {
      const cause = { kind, time, entry, status };
      return [Float64Array.from(status), cumulativeHazards(cause), ...expectedEvents(cause, complete())];
    });
  }
  const { values } = outcome;
  if (!isOrdered) return [values];
  const [, ...higher] = Float64Array.from(new Set(values)).sort();
  return higher.map((level) => values.map((value) => Number(value === level)));
}
