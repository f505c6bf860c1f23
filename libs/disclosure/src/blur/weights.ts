import type { SiteRows } from '#analysis';
import type { Exposure } from '../exposure.js';
import { columnCells, predictorCells, thinPairs, type Partition } from '../partitions.js';
import type { Policy } from '../policy.js';
import type { RowSet } from '../row-set.js';
import type { Draws } from './draws.js';

type Blur = NonNullable<SiteRows['blur']>;
export type Crossings = Blur['crossings'];

/** For each person, the number of people in the smallest cell that holds a row of theirs. */
function smallestCells(exposure: Exposure): Int32Array {
  const { people, outcome, outcomeValues, means, subgroups, steps } = exposure;
  const smallest = new Int32Array(people.count).fill(people.count);
  const lower = (row: number, size: number): void => {
    const person = people.of(row);
    if (size < smallest[person]) smallest[person] = size;
  };
  const take = (partition: Partition): void => {
    const sizes = people.countInEach(partition);
    for (let row = 0; row < partition.codes.length; row++) lower(row, sizes[partition.codes[row]]);
  };
  const takeSet = (rows: RowSet): void => {
    const size = people.countIn(rows);
    for (const row of rows.rows()) lower(row, size);
  };
  columnCells(outcome, outcomeValues).forEach(take);
  for (const column of [...means, ...steps.conditions]) columnCells(column).forEach(take);
  predictorCells(exposure).forEach(take);
  for (const { rows, times } of subgroups) {
    takeSet(rows);
    for (const { events, competing } of times) for (const ended of [events, competing]) if (ended) takeSet(ended);
  }
  for (const { places, exposure: own } of [...exposure.parts, ...exposure.observed]) {
    const sizes = smallestCells(own);
    places.forEach((row, k) => lower(row, sizes[own.people.of(k)]));
  }
  return smallest;
}

/**
 * A weight scales a row's part in a covariance, and cannot hide it where it is all there is. So each such entry gets
 * the cross products of a few other rows, half from each of the two cells, picked with no regard to their outcomes.
 */
export function drawCrossings(exposure: Exposure, { blur, minRows }: Policy, draws: Draws): Crossings {
  const count = 2 * Math.max(minRows - 1, Math.ceil(blur));
  return thinPairs(exposure, minRows).flatMap(([first, second]) => {
    const left = draws.pick(first.rows.without(second.rows).rows(), count);
    const right = draws.pick(second.rows.without(first.rows).rows(), count);
    if (left.length === 0 || right.length === 0) return [];
    return Array.from({ length: count }, (_, k): Crossings[number] => [
      left[k % left.length],
      right[k % right.length],
      draws.uniform() < 0.5 ? -1 : 1,
    ]);
  });
}

/**
 * Weights under which every cell's total moves by as much as `blur` more patients would move it, or more; and the
 * largest of their variances.
 */
export function drawBlur(exposure: Exposure, policy: Policy, draws: Draws): Blur & { largestVariance: number } {
  const smallest = smallestCells(exposure);
  const ofPeople = new Float64Array(smallest.length);
  let largestVariance = 0;
  for (let k = 0; k < ofPeople.length; k++) {
    // The rules let a few cells be smaller than `minRows`, such as a subgroup's competing events.
    const variance = policy.blur / Math.max(smallest[k], policy.minRows);
    ofPeople[k] = draws.gamma(variance);
    if (variance > largestVariance) largestVariance = variance;
  }
  const weights = new Float64Array(exposure.n);
  for (let row = 0; row < weights.length; row++) weights[row] = ofPeople[exposure.people.of(row)];
  return { weights, crossings: drawCrossings(exposure, policy, draws), largestVariance };
}
