import { sandwich, select } from '../algebra/dense.js';
import { waldTest } from '../distributions.js';
import { linearPredictor } from '../kernels/linear-predictor.js';
import { withScratch } from '../kernels/scratch.js';
import { gather, gatherIndices, scatter, sum } from '../rows/columns.js';
import type { ChiSquareTest } from '../types.js';
import type { CoxFit } from './cox.js';
import { riskSetsOf } from './risk-sets.js';
import { RiskSums } from './risk-sums.js';

export interface ProportionalHazardsTest extends ChiSquareTest {
  terms: (ChiSquareTest & { term: string })[];
}

/** Turns the number at risk at each event into the Kaplan–Meier curve just before it. */
function survivalBefore(atRisk: Float64Array): void {
  for (let k = 0, survival = 1; k < atRisk.length; k++) {
    const next = survival * (1 - 1 / atRisk[k]);
    atRisk[k] = survival;
    survival = next;
  }
}

/** For each event of the fit, the pooled Kaplan–Meier curve just before it, centred. */
function timeScale({ outcome, likelihood: { sets } }: CoxFit): Float64Array {
  const pooled = riskSetsOf(outcome);
  const { eventPosition, order, tiedEvents } = pooled;
  const curve = new Float64Array(eventPosition.length);
  return withScratch(order.length, 1, (ones) => {
    survivalBefore(new RiskSums(pooled, 'efron').totals(ones.fill(1), curve));
    for (let t = 0; t < tiedEvents.length; t += 3)
      curve.fill(curve[tiedEvents[t]], tiedEvents[t], tiedEvents[t] + tiedEvents[t + 2]);
    let scale: Float64Array = curve;
    if (sets !== pooled) {
      const byRow = scatter(curve, gatherIndices(order, eventPosition), new Float64Array(order.length));
      scale = gather(byRow, gatherIndices(sets.order, sets.eventPosition));
    }
    return linearPredictor([ones], [-sum(scale) / scale.length], scale, scale);
  });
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
