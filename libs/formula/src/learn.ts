// What a call takes from the internal rows. As in R, that is from every row that has the call's own columns.
import { InputError } from '#common';
import { polynomialRecurrence } from './bases.js';
import { argumentsOf } from './calls.js';
import { countOf, flagOf, numberOf, numbersOf, type Learnt } from './constants.js';
import { deparse, type Call } from './syntax.js';

const MOST_COLUMNS = 20;
/** A value that this many rows hold is nobody's own. */
const CROWD = 5;

const meanOf = (values: Float64Array): number => values.reduce((sum, value) => sum + value, 0) / values.length;
const spreadAbout = (values: Float64Array, centre: number): number =>
  Math.sqrt(values.reduce((sum, value) => sum + (value - centre) ** 2, 0) / (values.length - 1));

/** R's type 7. */
function quantile(sorted: Float64Array, share: number): number {
  const place = (sorted.length - 1) * share;
  const [below, above] = [sorted[Math.floor(place)], sorted[Math.ceil(place)]];
  return below === above ? below : below + (place % 1) * (above - below);
}

/** A round number near an order statistic, which is no value that only a few rows hold. */
function blurred(value: number, values: Float64Array): number {
  const holders = (one: number): number => values.reduce((count, other) => count + Number(other === one), 0);
  if (holders(value) >= CROWD) return value;
  const step = 10 ** Math.floor(Math.log10(spreadAbout(values, meanOf(values)) / 2));
  let round = Math.round(value / step) * step;
  const tidy = (): number => Number(round.toPrecision(14));
  for (let nudge = step / 2; holders(tidy()) > 0 && holders(tidy()) < CROWD; nudge /= 2) round += nudge;
  return tidy();
}

/** `forSharing`: the numbers will leave with a question, so none may be a patient's own value. */
export function learn(call: Call, values: Float64Array, learnt: Learnt, forSharing: boolean): number[] {
  const given = argumentsOf(call);
  const name = deparse(call);
  const tooFewValues = (): InputError =>
    new InputError('too-few-values', `${deparse(given.x)} has too few different values for ${name}.`, {
      variable: name,
    });
  if (values.every((value) => value === values[0])) throw tooFewValues();
  const quantiles = (shares: number[], among = values): number[] => {
    if (shares.some((share) => share < 0 || share > 1)) {
      throw new InputError('invalid-formula', `The probabilities in ${name} must be from 0 to 1.`);
    }
    const sorted = among.slice().sort();
    return shares.map((share) => quantile(sorted, share)).map((one) => (forSharing ? blurred(one, values) : one));
  };
  switch (call.name) {
    case 'mean':
      return [meanOf(values)];
    case 'sd':
      return [spreadAbout(values, meanOf(values))];
    case 'median':
      return quantiles([0.5]);
    case 'quantile':
      return quantiles(given.probs ? numbersOf(given.probs, learnt) : [0, 0.25, 0.5, 0.75, 1]);
    case 'scale': {
      const isFlag = !given.center || (given.center.kind === 'literal' && typeof given.center.value === 'boolean');
      const centre =
        given.center && !isFlag ? numberOf(given.center, learnt) : flagOf(given.center, true) ? meanOf(values) : 0;
      return [centre, spreadAbout(values, centre)];
    }
    case 'cut': {
      const count = countOf(given.breaks as Call, learnt, 2, 100);
      const [low, high] = quantiles([0, 1]);
      const margin = (k: number): number => ((k === count ? 1 : k === 0 ? -1 : 0) * (high - low)) / 1000;
      return Array.from({ length: count + 1 }, (_, k) => low + (k * (high - low)) / count + margin(k));
    }
    case 'ns': {
      const [low, high] = given['Boundary.knots'] ? numbersOf(given['Boundary.knots'], learnt) : quantiles([0, 1]);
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
      return recurrence;
    }
  }
}
