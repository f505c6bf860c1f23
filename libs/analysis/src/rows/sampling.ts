// From the columns that describe a sample to the estimator's `Sampling`, with every fault named.
import { TOLERANCE } from '#estimation';
import { cached, InputError } from '#common';
import type { Outcome, Sampling } from '#estimation';
import { evaluateNumber, isMissing, parseExpression, type Frame } from '#formula';
import type { DesignSize, Sampling as Columns } from '#protocol';
import { labelOf, quoted, type Column } from '#tables';

interface Identifiers {
  codes: Int32Array;
  count: number;
}

interface Intervals {
  /** The rows that follow another of the same person or cluster; those that overlap it; and the first of those. */
  pairs: number;
  overlaps: number;
  overlapping: number;
}

/** Numbers the different values from 0, in order of first appearance. */
export function identifiersOf(values: Float64Array | Int32Array): Identifiers {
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

/** The rows of the file that were drawn and are not in use, as they are incomplete or outside the `subset`. */
function unusedRows({ weights, cluster, strata }: Columns, frame: Frame): Int32Array {
  if (!frame.places || frame.earlier) return new Int32Array();
  const isUsed = new Uint8Array(frame.fileRows);
  for (const place of frame.places) isUsed[place] = 1;
  const columns = [weights, cluster, strata].flatMap((name) => frame.drawn.get(name ?? '') ?? []);
  const given = frame.drawn.get(weights ?? '');
  const hasWeight = (row: number): boolean =>
    cluster !== undefined || given?.type !== 'number' || given.values[row] > 0;
  return new Int32Array(frame.fileRows)
    .map((_, row) => row)
    .filter((row) => !isUsed[row] && hasWeight(row) && columns.every((column) => !isMissing(column, row)));
}

/** As in R's `survey`, a cluster with no row in use stays in its stratum, and its total is zero. */
export function samplingOf(columns: Columns, frame: Frame): Sampling {
  const { weights, strata, person, cluster = person } = columns;
  const { n, places } = frame;
  const unused = unusedRows({ weights, cluster, strata }, frame);
  // The rows in use come first, and so do their clusters and strata.
  const numbered = (name: string | undefined): Identifiers | undefined => {
    const column = frame.drawn.get(name ?? '');
    if (!column) return undefined;
    const keys = keysOf(column);
    if (!places) return identifiersOf(keys);
    return identifiersOf(new Float64Array(n + unused.length).map((_, k) => keys[k < n ? places[k] : unused[k - n]]));
  };
  const rowStrata = numbered(strata);
  let clusters = numbered(cluster);
  if (clusters && rowStrata) {
    // Surveys number their clusters afresh in each stratum.
    clusters = identifiersOf(
      Float64Array.from(clusters.codes, (code, row) => code * rowStrata.count + rowStrata.codes[row]),
    );
  } else if (!clusters && unused.length > 0) {
    clusters = { codes: new Int32Array(n + unused.length).map((_, row) => row), count: n + unused.length };
  }
  const clusterCount = clusters?.count ?? n;
  const stratumOf = rowStrata && new Int32Array(clusterCount);
  rowStrata?.codes.forEach((code, row) => stratumOf && (stratumOf[clusters ? clusters.codes[row] : row] = code));
  const stratumSizes = rowStrata ? new Array<number>(rowStrata.count).fill(0) : [clusterCount];
  stratumOf?.forEach((code) => stratumSizes[code]++);
  const sampling = {
    ...(weights === undefined ? { totalWeight: n } : weightsOf(weights, frame)),
    clusters: clusters?.codes.subarray(0, n),
    clusterCount,
    strata: stratumOf,
    // A stratum with no row in use adds nothing, whatever its size.
    stratumSizes: stratumSizes.map((size, h) => (size > 1 || (rowStrata?.codes.indexOf(h) ?? 0) < n ? size : 2)),
  };
  const lonely = designSizeOf(sampling).df > 0 ? sampling.stratumSizes.indexOf(1) : 0;
  if (lonely < 0) return sampling;
  const row = rowStrata?.codes.indexOf(lonely) ?? 0;
  const fault =
    strata === undefined
      ? `all rows are in one cluster of ${cluster}, so there is no variance. Check that column.`
      : `the stratum ${labelAt(frame, strata, row)} of ${strata} has only one cluster${cluster ? '' : ', a single row'}, so it gives no variance. Merge it with a like stratum.`;
  throw frame.rowError('lonely-cluster', row, strata ?? cluster ?? '', fault);
}

/** Of the clusters and strata that have rows in use, as `survey`'s `degf`. */
export function designSizeOf({ clusters, clusterCount, strata }: Sampling): DesignSize {
  const count = (codes: Int32Array): number => codes.reduce((most, code) => Math.max(most, code)) + 1;
  const used = clusters ? count(clusters) : clusterCount;
  return { clusters: used, df: used - (strata ? count(strata.subarray(0, used)) : 1) };
}

/** Whether rows plainly continue others: each starts where one without an event stopped. */
function continuesOtherRows(entry: Float64Array, time: Float64Array, status: Uint8Array): boolean {
  let first = Infinity;
  let following = 0;
  let lateCount = 0;
  let stopCount = 0;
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

/** How the rows of each person or cluster lie in time. */
function intervalsIn({ codes, count }: Identifiers, entry: Float64Array, time: Float64Array): Intervals {
  const order = codes.map((_, row) => row).sort((a, b) => codes[a] - codes[b] || entry[a] - entry[b]);
  const found = { pairs: codes.length - count, overlaps: 0, overlapping: -1 };
  for (let k = 1; k < order.length; k++) {
    const row = order[k];
    const stop = time[order[k - 1]];
    if (codes[row] !== codes[order[k - 1]] || entry[row] - stop >= -TOLERANCE.tiedTimes * stop) continue;
    if (found.overlaps++ === 0) found.overlapping = row;
  }
  return found;
}

/** One person cannot be in two clusters, as their rows would then count as independent. */
function checkNested(
  people: Int32Array,
  { clusters }: Sampling,
  { person = '', cluster, strata }: Columns,
  frame: Frame,
): void {
  if (!clusters) return;
  const homes = new Map<number, number>();
  const row = people.findIndex((code, k) => cached(homes, code, () => clusters[k]) !== clusters[k]);
  if (row < 0) return;
  const variable = [cluster, strata].filter((name) => name && name !== person).join(' or ');
  const fault = `${person} ${labelAt(frame, person, row)} has rows under more than one value of ${variable}. Give each person one; if people are numbered afresh in each, give each an identifier of their own.`;
  throw frame.rowError('person-in-two-clusters', row, person, fault);
}

/**
 * Whether some people have several rows. Only `person` says who they are: a cluster may as well be a family or a hospital,
 * whose rows overlap freely. Without it the answer can only refuse what needs whole people, and changes no number.
 */
export function hasIntervals(
  outcome: Outcome,
  sampling: Sampling | undefined,
  columns: Columns,
  frame: Frame,
): boolean {
  const { person, cluster } = columns;
  const numbered = (name: string): Identifiers => identifiersOf(keysOf(frame.column(name)));
  const people = person === undefined ? undefined : numbered(person);
  if (people && sampling) checkNested(people.codes, sampling, columns, frame);
  if (outcome.kind !== 'survival' || !outcome.entry) return false;
  const { entry, time, status } = outcome;
  const twice = (name: string, row: number): string =>
    `this row's interval overlaps another of ${name} ${labelAt(frame, name, row)}, so that person would be at risk twice. Correct the start or the stop.`;
  if (people && person !== undefined) {
    const { pairs, overlapping } = intervalsIn(people, entry, time);
    if (overlapping >= 0)
      throw frame.rowError('overlapping-intervals', overlapping, person, twice(person, overlapping));
    return pairs > 0;
  }
  const naming = (name: string): string => `\`sampling: { person: ${name} }\``;
  if (cluster === undefined || !sampling?.clusters) {
    if (!continuesOtherRows(entry, time, status)) return false;
    const message = `${frame.source}: rows start where others stop, so a person seems to have several. Name the column that identifies the person, as ${naming('id')}.`;
    throw new InputError('needs-cluster', message);
  }
  const clusters = { codes: sampling.clusters, count: designSizeOf(sampling).clusters };
  const { pairs, overlaps } = intervalsIn(clusters, entry, time);
  const followOneAnother = pairs > 0 && overlaps <= pairs / 10;
  if (followOneAnother && overlaps > 0) {
    const message = `The rows of each ${cluster} follow one another, but for a few that overlap. If ${cluster} is a person, someone is at risk twice: write ${naming(cluster)}, which finds the row.`;
    frame.warnings.push({ code: 'overlapping-intervals', message });
  }
  return followOneAnother || continuesOtherRows(entry, time, status);
}
