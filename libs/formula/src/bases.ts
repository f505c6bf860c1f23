// R's natural splines and orthogonal polynomials, column for column.
import { InputError } from '#common';
import { argumentsOf, isLearnt } from './calls.js';
import { countOf, flagOf, learntBy, numbersOf, type Learnt } from './constants.js';
import { deparse, type Call } from './syntax.js';

/** The four cubic B-splines that are not zero between knots `span` and `span + 1`, or a derivative of them, at x. */
function bSplines(knots: number[], span: number, x: number, derivative: number, out: Float64Array): void {
  out[0] = 1;
  for (let order = 1; order < 4; order++) {
    let carried = 0;
    for (let k = 0; k < order; k++) {
      const [left, right] = [knots[span + k + 1 - order], knots[span + k + 1]];
      const share = out[k] / (right - left);
      const differentiates = order > 3 - derivative;
      out[k] = carried + (differentiates ? -order : right - x) * share;
      carried = (differentiates ? order : x - left) * share;
    }
    out[order] = carried;
  }
}

/** Reflects a vector in place. */
function reflect(vector: number[], normal: number[]): void {
  const along = normal.reduce((sum, value, k) => sum + value * vector[k], 0);
  normal.forEach((value, k) => (vector[k] -= 2 * along * value));
}

/** Each B-spline's share in each natural one: the rest of a Householder QR of the second derivatives at the two ends. */
function naturalCombinations(curvatures: number[][]): number[][] {
  const normals = curvatures.map((column, step) => {
    const normal = column.map((value, k) => (k < step ? 0 : value));
    normal[step] += (normal[step] < 0 ? -1 : 1) * Math.hypot(...normal);
    const unit = normal.map((value) => value / Math.hypot(...normal));
    if (step === 0) reflect(curvatures[1], unit);
    return unit;
  });
  return curvatures[0].map((_, spline) => {
    const vector = curvatures[0].map((_zero, k) => Number(k === spline));
    for (const normal of normals) reflect(vector, normal);
    return vector.slice(2);
  });
}

function naturalSpline(
  values: Float64Array,
  low: number,
  high: number,
  inner: number[],
  dropped: number,
): Float64Array[] {
  const knots = [low, low, low, low, ...inner, high, high, high, high];
  const lastSpan = 3 + inner.length;
  const [near, slope] = [new Float64Array(4), new Float64Array(4)];
  const curvature = (span: number, x: number): number[] => {
    bSplines(knots, span, x, 2, near);
    return Array.from({ length: lastSpan + 1 }, (_, k) => near[k - span + 3] ?? 0).slice(dropped);
  };
  const combinations = naturalCombinations([curvature(3, low), curvature(lastSpan, high)]);
  const columns = combinations[0].map(() => new Float64Array(values.length));
  for (let row = 0; row < values.length; row++) {
    const x = Math.min(high, Math.max(low, values[row]));
    let span = 3;
    while (span < lastSpan && x >= knots[span + 1]) span++;
    bSplines(knots, span, x, 0, near);
    // Beyond the boundary it goes straight on.
    if (x !== values[row]) bSplines(knots, span, x, 1, slope);
    for (let k = span === 3 ? dropped : 0; k < 4; k++) {
      const [height, shares] = [near[k] + (values[row] - x) * slope[k], combinations[span - 3 + k - dropped]];
      for (let j = 0; j < columns.length; j++) columns[j][row] += height * shares[j];
    }
  }
  return columns;
}

/** The next polynomial of a three-term recurrence. */
function raised(
  x: Float64Array,
  current: Float64Array,
  previous: Float64Array,
  centre: number,
  ratio: number,
): Float64Array {
  return current.map((value, row) => (x[row] - centre) * value - ratio * previous[row]);
}

/** For each degree, the centre and the sum of squares that make it orthogonal to those before; first, the count of rows. */
export function polynomialRecurrence(x: Float64Array, degree: number): number[] | undefined {
  const distinct = new Set<number>();
  for (let row = 0; row < x.length && distinct.size <= degree; row++) distinct.add(x[row]);
  if (distinct.size <= degree) return undefined;
  const found = [x.length];
  let [previous, current]: Float64Array[] = [new Float64Array(x.length), new Float64Array(x.length).fill(1)];
  for (let k = 0; k < degree; k++) {
    const centre = current.reduce((sum, value, row) => sum + x[row] * value * value, 0) / found[2 * k];
    [previous, current] = [current, raised(x, current, previous, centre, k > 0 ? found[2 * k] / found[2 * k - 2] : 0)];
    found.push(
      centre,
      current.reduce((sum, value) => sum + value * value, 0),
    );
  }
  return found;
}

function orthogonalPolynomials(x: Float64Array, found: number[], degree: number): Float64Array[] {
  let [previous, current]: Float64Array[] = [new Float64Array(x.length), new Float64Array(x.length).fill(1)];
  return Array.from({ length: degree }, (_, k) => {
    [previous, current] = [
      current,
      raised(x, current, previous, found[2 * k + 1], k > 0 ? found[2 * k] / found[2 * k - 2] : 0),
    ];
    const length = Math.sqrt(found[2 * k + 2]);
    return current.map((value) => value / length);
  });
}

/** The columns of `ns()` or `poly()`, given the values of its first argument. */
export function basisOf(call: Call, values: Float64Array, learnt: Learnt): Float64Array[] {
  const given = argumentsOf(call);
  const found = isLearnt(call) ? learntBy(call, learnt) : undefined;
  const name = deparse(call);
  if (call.name === 'poly') {
    const degree = given.degree ? countOf(given.degree, learnt, 1, 20) : 1;
    if (found) return orthogonalPolynomials(values, found, degree);
    return Array.from({ length: degree }, (_, k) => values.map((value) => value ** (k + 1)));
  }
  const [low, high] = (found?.slice(0, 2) ?? numbersOf(given['Boundary.knots'] as Call, learnt)).toSorted(
    (a, b) => a - b,
  );
  const inner = given.knots ? numbersOf(given.knots, learnt).toSorted((a, b) => a - b) : (found?.slice(2) ?? []);
  if ([...inner, high].some((knot, k) => !(Number.isFinite(knot) && knot > (inner[k - 1] ?? low)))) {
    const remedy = given.knots
      ? 'Give different knots, inside the range of the data or of `Boundary.knots`.'
      : 'Many rows share one value: give `knots`, or a lower `df`.';
    throw new InputError(
      'invalid-knots',
      `The knots of ${name} do not rise from one boundary to the other. ${remedy}`,
      { variable: name },
    );
  }
  return naturalSpline(values, low, high, inner, flagOf(given.intercept, false) ? 0 : 1);
}
