// Without imputation, incomplete rows are dropped. This looks at whether they are like the rest.
import { InputError } from '#common';
import { chiSquareTest } from '#estimation';
import { evaluateOutcome, frameOf, needsOf, type CodingSource, type Doubt, type Frame, type Usage } from '#formula';
import type { Column, Table } from '#tables';
import { listed } from '../result/warnings/wording.js';

/** Fewer dropped rows than this, as a share and as a count, raise nothing. */
const MANY = { share: 0.05, rows: 10 };
/** A difference counts past a p-value, which the covariates share between them, and a size in standard deviations. */
const IN_OUTCOME = { p: 0.01, size: 0.05 };
const IN_COVARIATE = { p: 0.002, size: 0.25 };
const MOST_LEVELS = 50;

/** The rows of one kind, and their sums of a value and of its square. */
type Sums = [count: number, total: number, squares: number];

/** Between the rows of kind 1 and those of kind 2. Other rows, and missing values, are passed over. */
function differs(value: (row: number) => number, kinds: Uint8Array, limit: typeof IN_OUTCOME): boolean {
  const sums: Sums[] = [0, 1, 2].map(() => [0, 0, 0]);
  let origin = NaN;
  for (let row = 0; row < kinds.length; row++) {
    const own = value(row);
    if (kinds[row] === 0 || Number.isNaN(own)) continue;
    if (Number.isNaN(origin)) origin = own;
    const sum = sums[kinds[row]];
    sum[0]++;
    sum[1] += own - origin;
    sum[2] += (own - origin) ** 2;
  }
  const [, dropped, kept] = sums;
  if (dropped[0] < MANY.rows) return false;
  const count = dropped[0] + kept[0];
  const variance = (dropped[2] + kept[2]) / count - ((dropped[1] + kept[1]) / count) ** 2;
  const squaredSize = (dropped[1] / dropped[0] - kept[1] / kept[0]) ** 2 / variance;
  return squaredSize > limit.size ** 2 && chiSquareTest((squaredSize * dropped[0] * kept[0]) / count, 1).p < limit.p;
}

function covariateDiffers(column: Column, kinds: Uint8Array, p: number): boolean {
  if (column.type !== 'factor') return differs((row) => column.values[row], kinds, { ...IN_COVARIATE, p });
  const { codes, labels } = column;
  const limit = { ...IN_COVARIATE, p: p / labels.length };
  const isLevel = (level: number) => (row: number) => (codes[row] < 0 ? NaN : Number(codes[row] === level));
  return labels.length <= MOST_LEVELS && labels.some((_, level) => differs(isLevel(level), kinds, limit));
}

/** Of a survival outcome, each row's events less those that a constant hazard would give it. */
function outcomeOf(frame: Frame, usage: Usage): Float64Array {
  const outcome = evaluateOutcome(usage.outcome, frame, usage.model);
  if (outcome.kind === 'value') return outcome.values;
  const { time, entry, status } = outcome;
  const exposure = entry ? time.map((stop, row) => stop - entry[row]) : time;
  const rate = status.reduce((sum, one) => sum + one, 0) / exposure.reduce((sum, one) => sum + one, 0);
  return exposure.map((own, row) => status[row] - rate * own);
}

function goesWithOutcome(file: Table, kinds: Uint8Array, usage: Usage, coding: CodingSource): boolean {
  try {
    const alone = { ...usage, formulas: [], expressions: [], sampling: undefined, person: undefined };
    const frame = frameOf(file, alone, coding);
    const values = outcomeOf(frame, usage);
    const { places } = frame;
    return differs((row) => values[row], places ? Uint8Array.from(places, (row) => kinds[row]) : kinds, IN_OUTCOME);
  } catch (error) {
    // A row that is not used cannot be at fault.
    if (error instanceof InputError) return false;
    throw error;
  }
}

function doubtsOf(file: Table, frame: Frame, usage: Usage, coding: CodingSource, eligible?: Int32Array): Doubt[] {
  const { rowsDropped, n, places } = frame;
  if (rowsDropped < Math.max(MANY.rows, MANY.share * (n + rowsDropped))) return [];
  const kinds = new Uint8Array(file.rowCount).fill(eligible ? 0 : 1);
  eligible?.forEach((row) => (kinds[row] = 1));
  places?.forEach((row) => (kinds[row] = 2));

  const covariates = needsOf(usage).variables.filter((name) => !usage.outcome.variables.includes(name));
  const differing = file.readings
    .filter(({ name }) => covariates.includes(name))
    .filter(({ column }) => covariateDiffers(column, kinds, IN_COVARIATE.p / covariates.length))
    .map(({ name }) => name);
  if (goesWithOutcome(file, kinds, usage, coding)) differing.unshift('the outcome');
  if (differing.length === 0) return [];
  const gappy = frame.readings.filter(({ missing }) => missing > 0).sort((a, b) => b.missing - a.missing);
  const remedy = gappy.some(({ name }) => covariates.includes(name))
    ? 'Impute the missing covariates, with `imputation: { copies: 20 }`.'
    : 'It is the outcome that they lack, which `imputation` does not make up for: weight the others by the inverse of their chance of being followed, with `sampling.weights`.';
  const share = Math.round((100 * rowsDropped) / (n + rowsDropped));
  const message = `${rowsDropped} rows (${share}%) were dropped for a missing value of ${listed(gappy.map(({ name }) => name))}, and they differ from the complete rows in ${listed(differing)}. Estimates from the complete rows may be biased, and so may their comparison with other studies. ${remedy}`;
  return [{ code: 'dropped-rows-differ', message }];
}

/** The complete rows, with a warning if the others are many and unlike them. */
export function completeFrame(file: Table, usage: Usage, coding: CodingSource): Frame {
  let eligible: Int32Array | undefined;
  const frame = frameOf(file, usage, coding, {
    fill(table, places) {
      eligible = places;
      return table;
    },
  });
  frame.warnings.push(...doubtsOf(file, frame, usage, coding, eligible));
  return frame;
}
