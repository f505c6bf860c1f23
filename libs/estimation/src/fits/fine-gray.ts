import { InputError } from '#common';
import { dot } from '../algebra/dense.js';
import { crossProduct } from '../kernels/cross-product.js';
import { linearPredictor } from '../kernels/linear-predictor.js';
import { gather, indicesOfOnes, minus, product, scatter, sum } from '../rows/columns.js';
import type { Design, SurvivalOutcome } from '../types.js';
import { net } from './cox-likelihood.js';
import { SubdistributionSets } from './fine-gray-sets.js';
import type { Baseline, FitOptions, PlainFit } from './fit.js';
import { maximize, quoted, type Evaluation } from './newton.js';

/** The weighted partial likelihood at one point. */
interface Point extends Evaluation {
  /** By row. */
  risk: Float64Array;
  /** By time: S₀, the baseline hazard's jump, and Z̄. */
  totals: Float64Array;
  hazard: Float64Array;
  means: Float64Array[];
}

/** Measured from the first value, a constant column comes out as exact zeros. */
const centreOf = (column: Float64Array): number => column[0] + sum(minus(column, column[0])) / column.length;

function pointAt(
  coefficients: number[],
  { columns, offset }: Design,
  sets: SubdistributionSets,
  status: Uint8Array,
  weights?: Float64Array,
): Point {
  const predictor = linearPredictor(columns, coefficients, offset, new Float64Array(status.length));
  const risk = predictor.map(Math.exp);
  const totals = sets.overRows(risk);
  const hazard = sets.events.map((events, t) => events / totals[t]);
  const means = columns.map((column) => sets.overRows(product(risk, column)).map((total, t) => total / totals[t]));
  const expected = sets.overTimes(risk, hazard);
  const residual = expected.map((value, row) => status[row] - value);
  return {
    objective: dot(status, product(predictor, weights)) - dot(sets.events, totals.map(Math.log)),
    score: crossProduct(columns, [residual], weights).getColumn(0),
    information: net(crossProduct(columns, columns, expected, weights), crossProduct(means, means, sets.events)),
    totalWeight: sum(sets.events),
    risk,
    totals,
    hazard,
    means,
  };
}

function monotoneLikelihood(names: string[]): InputError {
  return new InputError(
    'monotone-likelihood',
    `The Fine–Gray likelihood is monotone in ${quoted(names)}, so the hazard ratio is zero or infinite: a group has no events, or all of its events come before the others'. Merge sparse levels or remove the term, and look for extreme values such as an undeclared missing code.`,
    { variable: names[0] },
  );
}

/**
 * Proportional subdistribution hazards, as R's `cmprsk::crr`: Breslow's rule for ties, and one censoring distribution
 * for all rows. Only the sandwich is a valid variance, and its influences include the censoring weights' own.
 */
export function fitFineGray(design: Design, outcome: SurvivalOutcome, options: FitOptions = {}): PlainFit {
  if (outcome.entry || design.strata) throw new TypeError('A Fine–Gray model takes neither late entry nor strata.');
  const { weights } = options;
  const { status } = outcome;
  const n = status.length;
  const sets = new SubdistributionSets(outcome, weights);
  const { timeOf } = sets;
  // Centring changes no estimate, and keeps exp() in range.
  const centres = design.columns.map(centreOf);
  const offsetCentre = design.offset ? centreOf(design.offset) : 0;
  const columns = design.columns.map((column, j) => minus(column, centres[j]));
  const centred = { ...design, columns, offset: design.offset && minus(design.offset, offsetCentre) };

  let last: Point | undefined;
  const { coefficients, inverseInformation } = maximize({
    names: design.names,
    start: design.names.map(() => 0),
    diverged: monotoneLikelihood,
    evaluate(at) {
      options.onIteration?.();
      return (last = pointAt(at, centred, sets, status, weights));
    },
  });
  const { risk, totals, hazard, means } = last as Point;

  const scores = columns.map((column, j) => {
    const throughRows = sets.influenceOn(product(risk, column), hazard);
    const throughMeans = sets.influenceOn(risk, product(hazard, means[j]));
    return column.map((value, i) => status[i] * (value - means[j][timeOf[i]]) - throughRows[i] + throughMeans[i]);
  });
  const eventTimes = indicesOfOnes(Uint8Array.from(sets.events, (events) => Number(events > 0)));
  const baseline: Baseline = {
    times: gather(sets.times, eventTimes),
    jumps: gather(hazard, eventTimes),
    centre: dot(coefficients, centres) + offsetCentre,
    linearize(multipliers) {
      const byTime = scatter(multipliers, eventTimes, new Float64Array(hazard.length));
      const perEvent = byTime.map((multiplier, t) => (n * multiplier) / totals[t]);
      const jumps = product(byTime, hazard);
      return {
        influence: sets
          .influenceOn(risk, product(perEvent, hazard))
          .map((expected, i) => status[i] * perEvent[timeOf[i]] - expected),
        slope: means.map((mean, j) => -dot(jumps, mean) - sum(jumps) * centres[j]),
      };
    },
  };
  const scaledCovariance = inverseInformation.mul(n);
  const influence = { columns: scores, transform: scaledCovariance };
  return { kind: 'plain', design, coefficients, scaledCovariance, influence, baseline };
}
