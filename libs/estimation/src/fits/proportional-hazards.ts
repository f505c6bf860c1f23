import { sandwich, select } from '../algebra/dense.js';
import { waldTest } from '../distributions.js';
import { withScratch } from '../kernels/scratch.js';
import { sum } from '../rows/columns.js';
import type { ChiSquareTest } from '../types.js';
import type { CoxFit } from './cox.js';
import { riskSetsOf } from './risk-sets.js';
import { RiskSums } from './risk-sums.js';

export interface ProportionalHazardsTest extends ChiSquareTest {
  terms: (ChiSquareTest & { term: string })[];
}

/** Turns the number at risk at each event into the Kaplan–Meier curve just before it. */
function survivalBefore(atRisk: Float64Array, tiedEvents: Int32Array): Float64Array {
  for (let k = 0, survival = 1; k < atRisk.length; k++) {
    const next = survival * (1 - 1 / atRisk[k]);
    atRisk[k] = survival;
    survival = next;
  }
  for (let t = 0; t < tiedEvents.length; t += 3)
    atRisk.fill(atRisk[tiedEvents[t]], tiedEvents[t], tiedEvents[t] + tiedEvents[t + 2]);
  return atRisk;
}

/** For each event of the fit, the pooled Kaplan–Meier curve just before it, centred. */
function timeScale({ outcome, likelihood: { sets } }: CoxFit): Float64Array {
  const pooled = riskSetsOf(outcome);
  const { eventPosition, order } = pooled;
  const atRisk = withScratch(order.length, 1, (ones) =>
    new RiskSums(pooled, 'efron').totals(ones.fill(1), new Float64Array(eventPosition.length)),
  );
  const curve = survivalBefore(atRisk, pooled.tiedEvents);
  let scale: Float64Array = curve;
  if (sets !== pooled) {
    const byRow = new Float64Array(order.length);
    curve.forEach((value, k) => (byRow[order[eventPosition[k]]] = value));
    scale = Float64Array.from(sets.eventPosition, (position) => byRow[sets.order[position]]);
  }
  const mean = sum(scale) / scale.length;
  for (let k = 0; k < scale.length; k++) scale[k] -= mean;
  return scale;
}

/** Grambsch and Therneau's score test that coefficients change with time, as R's `cox.zph` makes it by default. */
export function testProportionalHazards(fit: CoxFit): ProportionalHazardsTest {
  const { likelihood, design } = fit;
  const { score, byMultiplier, bySquare } = likelihood.scaledDerivatives(timeScale(fit));
  const covariance = bySquare.sub(sandwich(byMultiplier, fit.scaledCovariance).div(likelihood.risk.length));

  const test = (indices: number[]): ChiSquareTest =>
    waldTest(
      indices.map((j) => score[j]),
      select(covariance, indices, indices).to2DArray(),
    );
  const termOf = design.termOf ?? design.names;
  const all = [...termOf.keys()];
  return {
    ...test(all),
    terms: [...new Set(termOf)].map((term) => ({ term, ...test(all.filter((j) => termOf[j] === term)) })),
  };
}
