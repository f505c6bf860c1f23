import type { Matrix } from 'ml-matrix';
import { exponential, linearPredictor } from '../kernels/linear-predictor.js';
import { sumOfLogs } from '../kernels/sum-of-logs.js';
import { gather, product, sum } from '../rows/columns.js';
import { crossProduct } from '../kernels/cross-product.js';
import type { Design, Ties } from '../types.js';
import type { Evaluation } from './newton.js';
import type { RiskSets } from './risk-sets.js';
import { RiskSums } from './risk-sums.js';

const CENTRE_SAMPLE = 64;

/** A column in sorted order, about centred in each stratum: that changes no estimate, and keeps exp() in range. */
function sortedAndCentred(column: Float64Array, { order, strata }: RiskSets): Float64Array {
  const sorted = new Float64Array(order.length);
  for (const { start, end } of strata) {
    const stride = Math.ceil((end - start) / CENTRE_SAMPLE);
    // Measured from the first value, a constant column comes out as exact zeros.
    let total = 0;
    for (let i = start; i < end; i += stride) total += column[order[i]] - column[order[start]];
    const centre = column[order[start]] + total / Math.ceil((end - start) / stride);
    for (let i = start; i < end; i++) sorted[i] = column[order[i]] - centre;
  }
  return sorted;
}

/** The partial likelihood. Its arrays describe the point last evaluated, and go by position or by event. */
export class CoxLikelihood {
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
  private readonly weights?: Float64Array;
  private readonly eventWeights?: Float64Array;
  private readonly expected: Float64Array;
  private readonly ones: Float64Array;

  constructor(
    readonly sets: RiskSets,
    design: Design,
    ties: Ties,
    weights?: Float64Array,
  ) {
    const [n, events] = [sets.order.length, sets.eventPosition.length];
    this.sums = new RiskSums(sets, ties);
    this.columns = design.columns.map((column) => sortedAndCentred(column, sets));
    this.offset = design.offset && sortedAndCentred(design.offset, sets);
    this.weights = weights && gather(weights, sets.order);
    this.eventWeights = this.weights && this.sums.sharedAmongTies(gather(this.weights, sets.eventPosition));
    [this.risk, this.martingale, this.expected] = [new Float64Array(n), new Float64Array(n), new Float64Array(n)];
    [this.inverseRiskTotal, this.hazard] = [new Float64Array(events), new Float64Array(events)];
    this.riskSetMeans = this.columns.map(() => new Float64Array(events));
    this.ones = new Float64Array(n).fill(1);
  }

  evaluate(coefficients: number[]): Evaluation {
    const { columns, risk, martingale, expected, inverseRiskTotal, hazard, sums, weights, eventWeights, ones } = this;
    const { eventPosition, status } = this.sets;
    linearPredictor(columns, coefficients, this.offset, risk);
    let objective = 0;
    for (let k = 0; k < eventPosition.length; k++) {
      objective += (weights ? weights[eventPosition[k]] : 1) * risk[eventPosition[k]];
    }
    exponential(risk, 1, risk);

    const weightedRisk = product(risk, weights);
    const riskTotal = hazard;
    sums.overRiskSets(weightedRisk, [ones], ones, [riskTotal]);
    objective -= sumOfLogs(riskTotal, eventWeights);
    for (let k = 0; k < hazard.length; k++) {
      inverseRiskTotal[k] = 1 / riskTotal[k];
      hazard[k] = (eventWeights ? eventWeights[k] : 1) * inverseRiskTotal[k];
    }
    sums.overRiskSets(weightedRisk, columns, inverseRiskTotal, this.riskSetMeans);

    const information = this.information();
    for (let i = 0; i < risk.length; i++) martingale[i] = status[i] - expected[i];
    return {
      objective,
      score: crossProduct(columns, [martingale], weights).getColumn(0),
      information,
      totalWeight: eventWeights ? sum(eventWeights) : hazard.length,
    };
  }

  /** The sum over events of Z's covariance in the risk set, each times its `multiplier`. */
  information(multipliers?: Float64Array): Matrix {
    const { columns, riskSetMeans } = this;
    const expected = this.sums.overEvents(this.risk, this.hazard, multipliers ?? this.ones, this.expected);
    const gross = crossProduct(columns, columns, expected, this.weights);
    const net = gross.clone().sub(crossProduct(riskSetMeans, riskSetMeans, multipliers, this.eventWeights));
    // What is left of a column that never varies within a risk set is rounding error.
    for (let j = 0; j < columns.length; j++) {
      if (Math.abs(net.get(j, j)) < 1e-13 * gross.get(j, j)) net.set(j, j, 0);
    }
    return net;
  }

  /** Each row's term of the score, by position and per unit of its weight. */
  scoreResiduals(): Float64Array[] {
    const { risk, martingale, hazard } = this;
    return this.sums.scoreResiduals(
      { status: this.sets.status, risk, martingale, hazard },
      this.columns,
      this.riskSetMeans,
    );
  }
}
