// From the columns that describe a sample to the estimator's `Sampling`, with every fault named.
import { TOLERANCE } from '#estimation';
import { cached, InputError } from '#common';
import type { Outcome, Sampling } from '#estimation';
import { evaluateNumber, parseExpression, type Frame } from '#formula';
import type { Sampling as Columns } from '#protocol';
import { labelOf, quoted, type Column } from '#tables';

/** Numbers the different values from 0, in order of first appearance. */
export function identifiersOf(values: Float64Array | Int32Array): { codes: Int32Array; count: number } {
  const codes = new Int32Array(values.length);
  const small = new Int32Array(4 * values.length);
  const others = new Map<number, number>();
  let count = 0;
  for (let row = 0; row < values.length; row++) {
    const value = values[row];
    const isSmall = value >= 0 && value < small.length && Number.isInteger(value);
    codes[row] = isSmall ? (small[value] ||= ++count) - 1 : cached(others, value, () => count++);
  }
  return { codes, count };
}

export const keysOf = (column: Column): Float64Array | Int32Array =>
  column.type === 'factor' ? column.codes : column.values;

function labelAt(frame: Frame, name: string, row: number): string {
  const column = frame.column(name);
  return quoted(column.type === 'factor' ? column.labels[column.codes[row]] : labelOf(column.values[row]));
}

function weightsOf(name: string, frame: Frame): Pick<Sampling, 'weights' | 'totalWeight'> {
  const given = evaluateNumber(parseExpression(`\`${name.replace(/[\\`]/g, '\\$&')}\``), frame);
  let totalWeight = 0;
  for (let row = 0; row < given.length; row++) {
    totalWeight += given[row];
    if (given[row] > 0) continue;
    const fault = `the weight ${name} is ${labelOf(given[row])}, and a weight must be above zero. Correct it; if the row was not sampled, remove it.`;
    throw frame.rowError('weight-not-positive', row, name, fault);
  }
  const weights = new Float64Array(given.length);
  for (let row = 0; row < given.length; row++) weights[row] = given[row] * (given.length / totalWeight);
  return { weights, totalWeight };
}

export function samplingOf({ weights, cluster, strata }: Columns, frame: Frame): Sampling {
  const rowStrata = strata === undefined ? undefined : identifiersOf(keysOf(frame.column(strata)));
  let clusters = cluster === undefined ? undefined : identifiersOf(keysOf(frame.column(cluster)));
  if (clusters && rowStrata) {
    // Surveys number their clusters afresh in each stratum.
    clusters = identifiersOf(
      Float64Array.from(clusters.codes, (code, row) => code * rowStrata.count + rowStrata.codes[row]),
    );
  }
  const clusterCount = clusters?.count ?? frame.n;
  const stratumOf = rowStrata && new Int32Array(clusterCount);
  rowStrata?.codes.forEach((code, row) => stratumOf && (stratumOf[clusters ? clusters.codes[row] : row] = code));
  const stratumSizes = rowStrata ? new Array<number>(rowStrata.count).fill(0) : [clusterCount];
  stratumOf?.forEach((code) => stratumSizes[code]++);
  const lonely = stratumSizes.indexOf(1);
  if (lonely >= 0) {
    const row = rowStrata?.codes.indexOf(lonely) ?? 0;
    const fault =
      strata === undefined
        ? `all rows are in one cluster of ${cluster}, so there is no variance. Check that column.`
        : `the stratum ${labelAt(frame, strata, row)} of ${strata} has only one cluster${cluster ? '' : ', a single row'}, so it gives no variance. Merge it with a like stratum.`;
    throw frame.rowError('lonely-cluster', row, strata ?? cluster ?? '', fault);
  }
  const weighting = weights === undefined ? { totalWeight: frame.n } : weightsOf(weights, frame);
  return { ...weighting, clusters: clusters?.codes, clusterCount, strata: stratumOf, stratumSizes };
}

/** Whether rows plainly continue others: each starts where one without an event stopped. */
function continuesOtherRows(entry: Float64Array, time: Float64Array, status: Uint8Array): boolean {
  let first = Infinity,
    following = 0,
    lateCount = 0,
    stopCount = 0;
  for (let row = 0; row < entry.length; row++) {
    if (entry[row] < first) first = entry[row];
    if (row > 0 && entry[row] === time[row - 1] && !status[row - 1]) following++;
  }
  for (let row = 0; row < entry.length; row++) {
    lateCount += Number(entry[row] > first);
    stopCount += 1 - status[row];
  }
  if (lateCount < 5) return false;
  if (following >= Math.min(lateCount / 2, 0.3 * entry.length)) return true;
  // In whatever order the rows are. One start is tried first, which settles it for plain late entry.
  if (stopCount < lateCount || !time.includes(entry.find((start) => start > first) as number)) return false;
  const [late, stops] = [entry.filter((start) => start > first), time.filter((_, row) => !status[row])];
  const unused = new Map<number, number>();
  for (const stop of stops) unused.set(stop, (unused.get(stop) ?? 0) + 1);
  return late.every((start) => unused.set(start, (unused.get(start) ?? 0) - 1) && (unused.get(start) as number) >= 0);
}

/**
 * Whether some people have several rows of follow-up. A cluster may also be a family or a hospital, whose rows overlap
 * freely. It is a person if, in most clusters of several rows, one row starts where another stops.
 */
export function hasIntervals(
  outcome: Outcome,
  sampling: Sampling | undefined,
  columns: Columns,
  frame: Frame,
): boolean {
  if (outcome.kind !== 'survival' || !outcome.entry) return false;
  const { entry, time, status } = outcome;
  const { cluster } = columns;
  if (!sampling?.clusters || cluster === undefined) {
    if (!continuesOtherRows(entry, time, status)) return false;
    const message = `${frame.source}: rows start where others stop, so a person seems to have several. Name the column that identifies the person, as \`sampling: { cluster: id }\`.`;
    throw new InputError('needs-cluster', message);
  }
  const { clusters, clusterCount } = sampling;
  const order = clusters.map((_, row) => row).sort((a, b) => clusters[a] - clusters[b] || entry[a] - entry[b]);
  const [several, chained] = [new Set<number>(), new Set<number>()];
  let overlapping = -1;
  for (let k = 1; k < order.length; k++) {
    const [row, previous] = [order[k], order[k - 1]];
    if (clusters[row] !== clusters[previous]) continue;
    several.add(clusters[row]);
    const gap = entry[row] - time[previous];
    if (Math.abs(gap) <= TOLERANCE.tiedTimes * time[previous]) chained.add(clusters[row]);
    else if (gap < 0 && overlapping < 0) overlapping = row;
  }
  const isPerson =
    frame.n - clusterCount <= Math.max(2, frame.n / 100) ||
    (chained.size >= several.size / 2 && (overlapping < 0 || frame.n < 20 * clusterCount));
  if (isPerson && overlapping >= 0) {
    const fault = `this row's interval overlaps another of ${cluster} ${labelAt(frame, cluster, overlapping)}, so that person would be at risk twice. Correct the start or the stop.`;
    throw frame.rowError('overlapping-intervals', overlapping, cluster, fault);
  }
  return isPerson && several.size > 0;
}
