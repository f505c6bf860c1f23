import type { Matrix } from 'ml-matrix';
import { exponential, linearPredictor } from '../kernels/linear-predictor.js';
import { sumOfLogs } from '../kernels/sum-of-logs.js';
import { newColumn } from '../kernels/second-thread.js';
import { addAt, gather, multiplyInto, product, sum, sumAt, zeros } from '../rows/columns.js';
import { crossProduct, firstAndSecondMoments } from '../kernels/cross-product.js';
import { weightsIn } from '../rows/row-vectors.js';
import type { Design, Ties } from '../types.js';
import type { Evaluation } from './newton.js';
import type { RiskSets } from './risk-sets.js';
import { RiskSums } from './risk-sums.js';
import { TOLERANCE } from '../tolerances.js';

const CENTRE_SAMPLE = 64;

/** A value near the mean of a column in each stratum. */
function centresOf(column: Float64Array, { order, strata }: RiskSets): Float64Array {
  return Float64Array.from(strata, ({ start, end }) => {
    const stride = Math.ceil((end - start) / CENTRE_SAMPLE);
    // Measured from the first value, a constant column comes out as exact zeros.
    let total = 0;
    for (let i = start; i < end; i += stride) total += column[order[i]] - column[order[start]];
    return column[order[start]] + total / Math.ceil((end - start) / stride);
  });
}

/** A column in sorted order, about centred in each stratum: that changes no estimate, and keeps exp() in range. */
function sortedAndCentred(
  column: Float64Array,
  positions: Int32Array,
  centres: Float64Array,
  strata?: Int32Array,
): Float64Array {
  const [sorted, centre] = [newColumn(column.length), centres[0]];
  if (strata) for (let row = 0; row < sorted.length; row++) sorted[positions[row]] = column[row] - centres[strata[row]];
  else for (let row = 0; row < sorted.length; row++) sorted[positions[row]] = column[row] - centre;
  return sorted;
}

function invertTotals(
  totals: Float64Array,
  weights: Float64Array | undefined,
  inverse: Float64Array,
  hazard: Float64Array,
): void {
  for (let k = 0; k < totals.length; k++) {
    inverse[k] = 1 / totals[k];
    hazard[k] = (weights ? weights[k] : 1) * inverse[k];
  }
}

function subtract(status: Uint8Array, expected: Float64Array, out: Float64Array): void {
  for (let i = 0; i < out.length; i++) out[i] = status[i] - expected[i];
}

/** A sum of covariances, from the sums of squares and of squared means. */
function net(gross: Matrix, ofMeans: Matrix): Matrix {
  const difference = gross.clone().sub(ofMeans);
  // What is left of a column that never varies within a risk set is rounding error.
  for (let j = 0; j < gross.rows; j++) {
    if (Math.abs(difference.get(j, j)) < TOLERANCE.cancellation * gross.get(j, j)) difference.set(j, j, 0);
  }
  return difference;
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

  constructor(
    readonly sets: RiskSets,
    design: Design,
    ties: Ties,
    weights?: Float64Array,
  ) {
    const [n, events] = [sets.order.length, sets.eventPosition.length];
    this.sums = new RiskSums(sets, ties);
    const prepared = (column: Float64Array): Float64Array =>
      sortedAndCentred(column, sets.positions, centresOf(column, sets), design.strata);
    this.columns = design.columns.map(prepared);
    this.offset = design.offset && prepared(design.offset);
    this.weights = weights && weightsIn(weights, sets.order);
    this.eventWeights = this.weights && this.sums.sharedAmongTies(gather(this.weights, sets.eventPosition));
    [this.risk, this.martingale, this.expected] = [newColumn(n), newColumn(n), newColumn(n)];
    [this.inverseRiskTotal, this.hazard] = [newColumn(events), newColumn(events)];
    this.riskSetMeans = this.columns.map(() => newColumn(events));
  }

  evaluate(coefficients: number[]): Evaluation {
    const { columns, risk, martingale, expected, inverseRiskTotal, hazard, sums, weights, eventWeights } = this;
    const { eventPosition, status } = this.sets;
    linearPredictor(columns, coefficients, this.offset, risk);
    let objective = sumAt(risk, eventPosition, weights);
    exponential(risk, 1, risk);

    const weightedRisk = product(risk, weights);
    const riskTotal = sums.totals(weightedRisk, hazard);
    objective -= sumOfLogs(riskTotal, eventWeights);
    invertTotals(riskTotal, eventWeights, inverseRiskTotal, hazard);
    sums.means(weightedRisk, columns, inverseRiskTotal, this.riskSetMeans);
    sums.overEvents(risk, hazard, expected);
    subtract(status, expected, martingale);

    const { first: score, seconds } = firstAndSecondMoments(columns, martingale, [expected], weights);
    return {
      objective,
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
    const observed = addAt(zeros(risk.length), this.sets.eventPosition, 1, multipliers);
    const scratch = product(this.hazard, multipliers);
    const expected = [
      sums.overEvents(risk, scratch, this.expected),
      sums.overEvents(risk, multiplyInto(scratch, 1, scratch, multipliers), newColumn(risk.length)),
    ];
    const rows = firstAndSecondMoments(columns, observed, expected);
    const squares = multiplyInto(scratch, 1, multipliers, multipliers);
    const events = firstAndSecondMoments(riskSetMeans, multipliers, [multipliers, squares]);
    const [byMultiplier, bySquare] = rows.seconds.map((gross, s) => net(gross, events.seconds[s]));
    return { score: rows.first.map((total, j) => total - events.first[j]), byMultiplier, bySquare };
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
