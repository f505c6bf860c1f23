// What a call takes from the internal rows. As in R, that is from every row that has the call's own columns.
import { InputError } from '#common';
import { polynomialRecurrence } from './bases.js';
import { argumentsOf } from './calls.js';
import { countOf, flagOf, numberOf, numbersOf, type Learnt } from './constants.js';
import { crowdedQuantile, roundest } from './crowd.js';
import { deparse, type Call } from './syntax.js';

const MOST_COLUMNS = 20;

const meanOf = (values: Float64Array): number => values.reduce((sum, value) => sum + value, 0) / values.length;
const spreadAbout = (values: Float64Array, centre: number): number =>
  Math.sqrt(values.reduce((sum, value) => sum + (value - centre) ** 2, 0) / (values.length - 1));

/** R's type 7. */
function quantile(sorted: Float64Array, share: number): number {
  const place = (sorted.length - 1) * share;
  const [below, above] = [sorted[Math.floor(place)], sorted[Math.ceil(place)]];
  return below === above ? below : below + (place % 1) * (above - below);
}

/** To about a hundredth of `unit`. An exact mean or sum, sent again after one more patient, would give that patient. */
const rounded = (value: number, unit = value): number =>
  roundest(value - Math.abs(unit) / 100, value + Math.abs(unit) / 100);

/** Ends that a crowd has drawn inward may reach a knot. They then stand a step beyond it, wherever the patients are. */
function around(knots: number[], low: number, high: number): number[] {
  const step = roundest((high - low) / 20, (high - low) / 10);
  const first = Math.min(...knots);
  const last = Math.max(...knots);
  return [first > low ? low : first - step, last < high ? high : last + step];
}

/** With a `crowd` of rows, the numbers will leave with a question, and none may point at one patient. */
export function learn(call: Call, values: Float64Array, learnt: Learnt, crowd?: number): number[] {
  const given = argumentsOf(call);
  const name = deparse(call);
  const tooFewValues = (remedy = ''): InputError =>
    new InputError('too-few-values', `${deparse(given.x)} has too few different values for ${name}${remedy}.`, {
      variable: name,
    });
  if (values.every((value) => value === values[0])) throw tooFewValues();
  const quantiles = (shares: number[], among = values): number[] => {
    if (shares.some((share) => share < 0 || share > 1)) {
      throw new InputError('invalid-formula', `The probabilities in ${name} must be from 0 to 1.`);
    }
    const sorted = among.slice().sort();
    return shares.map((share) => {
      const value = crowd ? crowdedQuantile(sorted, share, crowd) : quantile(sorted, share);
      if (value !== undefined) return value;
      throw tooFewValues(' to be sent to a site without pointing at a patient. Write its numbers out');
    });
  };
  const asCentre = (value: number): number => (crowd ? rounded(value, spreadAbout(values, meanOf(values))) : value);
  const asSize = (value: number): number => (crowd ? rounded(value) : value);
  switch (call.name) {
    case 'mean':
      return [asCentre(meanOf(values))];
    case 'sd':
      return [asSize(spreadAbout(values, meanOf(values)))];
    case 'median':
      return quantiles([0.5]);
    case 'quantile':
      return quantiles(given.probs ? numbersOf(given.probs, learnt) : [0, 0.25, 0.5, 0.75, 1]);
    case 'scale': {
      const isFlag = !given.center || (given.center.kind === 'literal' && typeof given.center.value === 'boolean');
      const centre =
        given.center && !isFlag ? numberOf(given.center, learnt) : flagOf(given.center, true) ? meanOf(values) : 0;
      return [isFlag ? asCentre(centre) : centre, asSize(spreadAbout(values, centre))];
    }
    case 'cut': {
      const count = countOf(given.breaks as Call, learnt, 2, 100);
      const [low, high] = quantiles([0, 1]);
      const margin = (k: number): number => ((k === count ? 1 : k === 0 ? -1 : 0) * (high - low)) / 1000;
      return Array.from({ length: count + 1 }, (_, k) => low + (k * (high - low)) / count + margin(k));
    }
    case 'ns': {
      const [low, high] = given['Boundary.knots'] ? numbersOf(given['Boundary.knots'], learnt) : quantiles([0, 1]);
      if (given.knots && crowd) return around(numbersOf(given.knots, learnt), low, high);
      if (given.knots || !given.df) return [low, high];
      const count = countOf(given.df, learnt, 1, MOST_COLUMNS) - 1 - Number(flagOf(given.intercept, false));
      const inside = given['Boundary.knots'] ? values.filter((value) => value >= low && value <= high) : values;
      if (inside.length === 0) throw tooFewValues();
      return [
        low,
        high,
        ...quantiles(
          Array.from({ length: count }, (_, k) => (k + 1) / (count + 1)),
          inside,
        ),
      ];
    }
    default: {
      const recurrence = polynomialRecurrence(
        values,
        given.degree ? countOf(given.degree, learnt, 1, MOST_COLUMNS) : 1,
      );
      if (!recurrence) throw tooFewValues();
      // Rounded, they give polynomials that are not quite orthogonal, and span the same curves.
      return recurrence.map((value, k) => (k % 2 ? asCentre(value) : asSize(value)));
    }
  }
}
