import type { Matrix } from 'ml-matrix';
import { dot } from '../algebra/dense.js';
import { crossProduct } from '../kernels/cross-product.js';
import { writeRisks } from '../kernels/linear-predictor.js';
import { withScratch } from '../kernels/scratch.js';
import { centresOf, sortedAndCentred } from '../kernels/sorted-columns.js';
import { sumOfLogs } from '../kernels/sum-of-logs.js';
import { gather, multiplyInto, product, scatter, sum } from '../rows/columns.js';
import { weightsIn } from '../rows/row-vectors.js';
import type { Design, SurvivalOutcome, Ties } from '../types.js';
import type { Evaluation } from './newton.js';
import { RiskSetMeans } from './risk-set-means.js';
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

function invert(totals: Float64Array): void {
  for (let k = 0; k < totals.length; k++) totals[k] = 1 / totals[k];
}

/** The partial likelihood. Its arrays describe the point last evaluated, and go by position or by event. */
export class CoxLikelihood {
  readonly sets: RiskSets;
  readonly sums: RiskSums;
  /** Z̄ */
  readonly means: RiskSetMeans;
  /** exp(θᵀZ), by position. */
  readonly risk: Float64Array;
  /** 1 / S₀, by event. */
  readonly inverseRiskTotal: Float64Array;
  /** The baseline hazard's jump, by event. */
  readonly hazard: Float64Array;
  readonly weights?: Float64Array;
  private readonly eventWeights?: Float64Array;
  private readonly offset?: Float64Array;
  /** Σ w Z over the events, and last the same of any offset. */
  private readonly eventTotals: number[];
  private sorted?: Float64Array[];

  constructor(
    outcome: SurvivalOutcome,
    private readonly design: Design,
    ties: Ties,
    weights?: Float64Array,
  ) {
    const sets = (this.sets = riskSetsOf(outcome, design.strata));
    const n = sets.order.length;
    const all = sortedAndCentred([...design.columns, ...(design.offset ? [design.offset] : [])], sets, design.strata);
    this.sorted = all.slice(0, design.columns.length);
    this.offset = all[design.columns.length];
    this.sums = new RiskSums(sets, ties);
    this.means = new RiskSetMeans(sets, ties, () => this.columns);
    this.weights = weights && weightsIn(weights, sets.order);
    this.eventWeights = this.weights && this.sums.sharedAmongTies(gather(this.weights, sets.eventPosition));
    this.risk = new Float64Array(n);
    this.risk.set(sets.status);
    this.eventTotals = crossProduct([this.risk], all, this.weights).getRow(0);
    this.inverseRiskTotal = new Float64Array(sets.eventPosition.length);
    this.hazard = weights ? new Float64Array(sets.eventPosition.length) : this.inverseRiskTotal;
  }

  /** Z, by position, less its `centres`. It is sorted again if the score residuals have taken its place. */
  get columns(): Float64Array[] {
    return (this.sorted ??= sortedAndCentred(this.design.columns, this.sets, this.design.strata));
  }

  /** Z̄ for every event at once, which `means` spares a long fit. */
  get riskSetMeans(): Float64Array[] {
    return this.means.all();
  }

  /** By column and stratum. */
  centres(): Float64Array[] {
    return this.design.columns.map((column) => centresOf(column, this.sets));
  }

  evaluate(coefficients: number[]): Evaluation {
    const { risk, inverseRiskTotal, hazard, sums, eventWeights, offset } = this;
    const weightedRisk = this.moveTo(coefficients);
    const logs = sumOfLogs(inverseRiskTotal, eventWeights);
    const { rows, ofMeans } = withScratch(risk.length, 1, (expected) => {
      sums.overEvents(weightedRisk, [hazard], [expected]);
      return this.means.moveTo({ risk: weightedRisk, inverseTotals: inverseRiskTotal, hazard }, expected, eventWeights);
    });
    return {
      objective: dot(this.eventTotals, offset ? [...coefficients, 1] : coefficients) + logs,
      score: rows.first.map((total, j) => this.eventTotals[j] - total),
      information: net(rows.seconds[0], ofMeans),
      totalWeight: eventWeights ? sum(eventWeights) : hazard.length,
    };
  }

  /** The score alone, for a third of the work. Nothing else may be asked until the next `evaluate`. */
  score(coefficients: number[]): number[] {
    const weightedRisk = this.moveTo(coefficients);
    const totals = withScratch(weightedRisk.length, 1, (expected) =>
      crossProduct(this.sums.overEvents(weightedRisk, [this.hazard], [expected]), this.columns),
    );
    return totals.getRow(0).map((total, j) => this.eventTotals[j] - total);
  }

  /**
   * For an unweighted fit and a multiplier g by event: the sum over events of g (Z − Z̄), and those of g and of g² times
   * Z's covariance in the risk set.
   */
  scaledDerivatives(multipliers: Float64Array): { score: number[]; byMultiplier: Matrix; bySquare: Matrix } {
    const { risk, hazard, sums } = this;
    const { rows, events } = withScratch(risk.length, 3, (spare, ...expected) => {
      const jumps = spare.subarray(0, hazard.length);
      sums.overEvents(risk, [multiplyInto(jumps, hazard, multipliers)], [expected[0]]);
      sums.overEvents(risk, [multiplyInto(jumps, jumps, multipliers)], [expected[1]]);
      return this.means.moments(multipliers, scatter(multipliers, this.sets.eventPosition, spare.fill(0)), expected);
    });
    const [byMultiplier, bySquare] = rows.seconds.map((gross, s) => net(gross, events.seconds[s]));
    return { score: rows.first.map((total, j) => total - events.first[j]), byMultiplier, bySquare };
  }

  /** Each row's term of the score, by position and per unit of its weight. They take the memory of `columns`. */
  scoreResiduals(): Float64Array[] {
    const { columns, risk, hazard } = this;
    withScratch(risk.length, 1, (expected) => {
      this.sums.overEvents(risk, [hazard], [expected]);
      this.means.writeResiduals({ risk, hazard, expected });
    });
    this.sorted = undefined;
    return columns;
  }

  /** Sets the risks and the hazard, and gives the risks times their weights. */
  private moveTo(coefficients: number[]): Float64Array {
    const { risk, inverseRiskTotal, hazard, eventWeights } = this;
    writeRisks(risk, this.columns, coefficients, this.offset);
    const weightedRisk = product(risk, this.weights);
    invert(this.sums.totals(weightedRisk, inverseRiskTotal));
    if (eventWeights) multiplyInto(hazard, inverseRiskTotal, eventWeights);
    return weightedRisk;
  }
}
