// Rubin's rules, for any estimates with a covariance, and for the θ̃, gaps and targets that the update takes.
import type { FigureAggregate, InternalAggregates, StudyAggregates } from '../aggregate.js';
import { dot } from '../algebra/dense.js';
import type { JointCovariance } from '../update/problem.js';

type Joint = JointCovariance<number[][]>;

/** Of things of one shape, the mean of each number in them. All else, and a number that never varies, is the first's. */
export function average<T>(copies: T[]): T {
  const [first] = copies;
  if (typeof first === 'number') {
    return (first + (copies as number[]).reduce((total, value) => total + (value - first), 0) / copies.length) as T;
  }
  if (typeof first !== 'object' || first === null) return first;
  const at = (key: string | number): unknown => average(copies.map((copy) => copy[key as keyof T]));
  if (Array.isArray(first)) return first.map((_, index) => at(index)) as T;
  return Object.fromEntries(Object.keys(first).map((key) => [key, at(key)])) as T;
}

/** `scale` times (1 + 1/m) times the covariance of two vectors over m copies. */
export function betweenCopies(left: number[][], right = left, scale = 1): number[][] {
  const m = left.length;
  const departures = (copies: number[][]): number[][] =>
    average(copies).map((mean, j) => copies.map((copy) => copy[j] - mean));
  const others = departures(right);
  return departures(left).map((own) => others.map((other) => (scale * (1 + 1 / m) * dot(own, other)) / (m - 1)));
}

export const plusMultiple = (base: number[][], other: number[][], multiple = 1): number[][] =>
  base.map((row, i) => row.map((value, j) => value + multiple * other[i][j]));

export const jointPlus = (base: Joint, other: Joint, multiple = 1): Joint => ({
  estimate: plusMultiple(base.estimate, other.estimate, multiple),
  gapWithEstimate: plusMultiple(base.gapWithEstimate, other.gapWithEstimate, multiple),
  gaps: plusMultiple(base.gaps, other.gaps, multiple),
});

/**
 * Barnard and Rubin's degrees of freedom, and the fraction of missing information, of an estimate of whose variance
 * `share` lies between the copies. With no gaps it would have had `completeDf`.
 */
export function barnardRubin(
  share: number,
  copies: number,
  completeDf: number,
): { df: number; missingInformation: number } {
  const observedDf = ((completeDf + 1) / (completeDf + 3)) * completeDf * (1 - share);
  const df = 1 / (share ** 2 / (copies - 1) + 1 / observedDf);
  return { df, missingInformation: share + ((1 - share) * 2) / (df + 3) };
}

/** A figure by the places of its study and of itself there. */
type Place = [study: number, figure: number];

/** A figure is used if every copy can use it. Figures that share a row of K in the first copy share one still. */
function commonRows(copies: InternalAggregates[]): { places: Place[]; studies: StudyAggregates[] } {
  const places: Place[] = [];
  const rows = new Map<number | undefined, number>();
  const studies = copies[0].studies.map((_, m) => {
    const study = average(copies.map((copy) => copy.studies[m]));
    const figures = study.figures.map((figure, i): FigureAggregate => {
      const own = copies.map((copy) => copy.studies[m].figures[i]);
      const { point, row } = own[0];
      const unusable = own.find((one) => one.row === undefined);
      if (unusable) return { ...figure, point, row: undefined, omitted: unusable.omitted };
      if (!rows.has(row)) rows.set(row, places.push([m, i]) - 1);
      return { ...figure, point, row: rows.get(row) };
    });
    return { ...study, figures };
  });
  return { places, studies };
}

/** A copy's prediction at the pooled baseline and tilts, in place of its own: their variation is not the figure's. */
function predictedAt(pooled: StudyAggregates, own: StudyAggregates, index: number): number {
  const { predicted, baselineSlope = 0, tiltSlopes = [] } = own.figures[index];
  const tilts = own.caseMix?.tilts.map((tilt, j) => (pooled.caseMix?.tilts[j] ?? 0) - tilt) ?? [];
  return predicted + baselineSlope * ((pooled.logMultiple ?? 0) - (own.logMultiple ?? 0)) + dot(tiltSlopes, tilts);
}

/** The copy whose test of proportional hazards has the median p, or the greater of the middle two. */
function medianTest(copies: InternalAggregates[]): InternalAggregates['proportionalHazards'] {
  const median = <T extends { p: number }>(tests: T[]): T => tests.toSorted((a, b) => a.p - b.p)[tests.length >> 1];
  const tests = copies.flatMap(({ proportionalHazards }) => proportionalHazards ?? []);
  if (tests.length < copies.length) return undefined;
  return { ...median(tests), terms: tests[0].terms.map((_, j) => median(tests.map(({ terms }) => terms[j]))) };
}

/** One more way to make J, G and K. `between` is the part of them that the copies add. */
export function poolAggregates(copies: InternalAggregates[]): { pooled: InternalAggregates; between: Joint } {
  const { n, isEmpirical } = copies[0];
  const { places, studies } = commonRows(copies);
  const rowsOf = (copy: InternalAggregates): number[] =>
    places.map(([m, i]) => copy.studies[m].figures[i].row as number);
  const square = (copy: InternalAggregates, matrix: number[][]): number[][] => {
    const rows = rowsOf(copy);
    return rows.map((i) => rows.map((j) => matrix[i][j]));
  };
  const estimates = copies.map(({ estimate }) => estimate);
  const gaps = copies.map((copy) => places.map(([m, i]) => predictedAt(studies[m], copy.studies[m], i)));
  const between = {
    estimate: betweenCopies(estimates, estimates, n),
    gapWithEstimate: betweenCopies(gaps, estimates, n),
    gaps: betweenCopies(gaps, gaps, n),
  };
  const total = (key: 'working' | 'reported'): Joint => {
    const within = copies.map((copy): Joint => {
      const joint = copy[key] ?? copy.working;
      const gapWithEstimate = rowsOf(copy).map((row) => joint.gapWithEstimate[row]);
      return { estimate: joint.estimate, gapWithEstimate, gaps: square(copy, joint.gaps) };
    });
    return jointPlus(average(within), between);
  };
  const pooled = {
    n,
    estimate: average(estimates),
    working: total('working'),
    reported: copies[0].reported && total('reported'),
    // Populations differ by multiples of what complete rows would give.
    population: average(copies.map((copy) => square(copy, copy.population ?? (copy.reported ?? copy.working).gaps))),
    isEmpirical,
    robustToModelSe: average(copies.map(({ robustToModelSe }) => robustToModelSe)),
    studies,
    proportionalHazards: medianTest(copies),
  };
  return { pooled, between };
}
