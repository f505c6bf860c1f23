import type { Matrix } from 'ml-matrix';
import { linearPredictor, writeRisks } from '../kernels/linear-predictor.js';
import { sortAndCentre } from '../kernels/sorted-columns.js';
import { invertTotals } from '../kernels/sum-of-logs.js';
import { newColumn, sharedCopy } from '../kernels/shared-memory.js';
import { gather, product, scatter, sum } from '../rows/columns.js';
import { crossProduct, firstAndSecondMoments } from '../kernels/cross-product.js';
import { weightsIn } from '../rows/row-vectors.js';
import type { Design, SurvivalOutcome, Ties } from '../types.js';
import type { Evaluation } from './newton.js';
import { riskSetsOf, type RiskSets } from './risk-sets.js';
import { RiskSums } from './risk-sums.js';
import { TOLERANCE } from '../tolerances.js';

/** A sum of covariances, from the sums of squares and of squared means. */
export function net(gross: Matrix, ofMeans: Matrix): Matrix {
  const difference = gross.clone().sub(ofMeans);
  // What is left of a column that never varies within a risk set is rounding error.
  for (let j = 0; j < gross.rows; j++) {
    if (Math.abs(difference.get(j, j)) < TOLERANCE.cancellation * gross.get(j, j)) difference.set(j, j, 0);
  }
  return difference;
}

/** The partial likelihood. Its arrays describe the point last evaluated, and go by position or by event. */
export class CoxLikelihood {
  readonly sets: RiskSets;
  readonly sums: RiskSums;
  /** Z, by position. */
  readonly columns: Float64Array[];
  /** exp(θᵀZ), by position. */
  readonly risk: Float64Array;
  /** Events minus expected events, by position. */
  readonly martingale: Float64Array;
  /** 1 / S₀, by event. */
  readonly inverseRiskTotal: Float64Array;
  /** The baseline hazard's jump, by event. */
  readonly hazard: Float64Array;
  /** Z̄, by event. */
  readonly riskSetMeans: Float64Array[];
  private readonly offset?: Float64Array;
  readonly weights?: Float64Array;
  private readonly eventWeights?: Float64Array;
  /** The events, by position: as they are, and weighted. */
  private readonly observed: Float64Array;
  private readonly weightedObserved: Float64Array;
  private readonly expected: Float64Array;

  constructor(outcome: SurvivalOutcome, design: Design, ties: Ties, weights?: Float64Array) {
    // What needs no order comes first, as the helper thread may still be sorting.
    const n = outcome.time.length;
    this.columns = design.columns.map((column) => sharedCopy(column));
    this.offset = design.offset && sharedCopy(design.offset);
    [this.observed, this.risk, this.martingale, this.expected] = [
      newColumn(n),
      newColumn(n),
      newColumn(n),
      newColumn(n),
    ];

    const sets = (this.sets = riskSetsOf(outcome, design.strata));
    const events = sets.eventPosition.length;
    sortAndCentre(this.offset ? [...this.columns, this.offset] : this.columns, sets, design.strata);
    this.sums = new RiskSums(sets, ties);
    this.weights = weights && weightsIn(weights, sets.order);
    this.eventWeights = this.weights && this.sums.sharedAmongTies(gather(this.weights, sets.eventPosition));
    this.observed.set(sets.status);
    this.weightedObserved = product(this.observed, this.weights);

    [this.inverseRiskTotal, this.hazard] = [newColumn(events), newColumn(events)];
    this.riskSetMeans = this.columns.map(() => newColumn(events));
  }

  evaluate(coefficients: number[]): Evaluation {
    const { columns, risk, martingale, expected, inverseRiskTotal, hazard, sums, weights, eventWeights } = this;
    const predictors = writeRisks(risk, columns, coefficients, this.offset, this.weightedObserved);
    const weightedRisk = product(risk, weights);
    const logs = invertTotals(sums.totals(weightedRisk, hazard), eventWeights, inverseRiskTotal);
    sums.means(weightedRisk, columns, inverseRiskTotal, this.riskSetMeans);
    sums.overEvents(risk, [hazard], [expected]);
    linearPredictor([expected], [-1], this.observed, martingale);

    const { first: score, seconds } = firstAndSecondMoments(columns, martingale, [expected], weights);
    return {
      objective: sum(Float64Array.from(predictors)) - sum(Float64Array.from(logs)),
      score,
      information: net(seconds[0], crossProduct(this.riskSetMeans, this.riskSetMeans, eventWeights)),
      totalWeight: eventWeights ? sum(eventWeights) : hazard.length,
    };
  }

  /**
   * For an unweighted fit and a multiplier g by event: the sum over events of g (Z − Z̄), and those of g and of g² times
   * Z's covariance in the risk set.
   */
  scaledDerivatives(multipliers: Float64Array): { score: number[]; byMultiplier: Matrix; bySquare: Matrix } {
    const { columns, riskSetMeans, risk, sums } = this;
    const observed = scatter(multipliers, this.sets.eventPosition, newColumn(risk.length));
    const [jumps, squares] = [product(this.hazard, multipliers), product(multipliers, multipliers)];
    const expected = sums.overEvents(
      risk,
      [jumps, product(jumps, multipliers)],
      [this.expected, newColumn(risk.length)],
    );
    const rows = firstAndSecondMoments(columns, observed, expected);
    const events = firstAndSecondMoments(riskSetMeans, multipliers, [multipliers, squares]);
    const [byMultiplier, bySquare] = rows.seconds.map((gross, s) => net(gross, events.seconds[s]));
    return { score: rows.first.map((total, j) => total - events.first[j]), byMultiplier, bySquare };
  }

  /** Each row's term of the score, by position and per unit of its weight. */
  scoreResiduals(): Float64Array[] {
    const { risk, martingale, hazard } = this;
    return this.sums.scoreResiduals({ risk, martingale, hazard }, this.columns, this.riskSetMeans);
  }
}
