import { InputError } from '#common';
import { logMinusLog, logMinusLogSlope } from '../figure-kinds.js';
import type { CoxFit } from '../fits/cox.js';
import { memberPositions } from '../fits/risk-sets.js';
import { crossProduct } from '../kernels/cross-product.js';
import { exponentialSums, linearPredictor } from '../kernels/linear-predictor.js';
import type { Stratum } from '../kernels/running-sums.js';
import { withScratch } from '../kernels/scratch.js';
import { firstWhere, gather, multiplyInto, product, sum } from '../rows/columns.js';
import { weightsIn } from '../rows/row-vectors.js';
import { requireMembers } from '../summaries/figures.js';
import type { CurveEstimand } from '../types.js';
import type { BaselineHazard } from './baseline-hazard.js';
import type { Constraint } from './constraint.js';

/** One figure's constraint before its sums over the covariates, for which two figures share a pass. */
interface Linearization {
  predicted: number;
  baselineSlope: number;
  /** r, and its part without λ, by position. The second is kept only under case-mix weights. */
  influence: Float64Array;
  direct?: Float64Array;
  /** The second term of B, mean(k) H(t). */
  throughBaseline: number[];
}

function placeDeviations(
  positions: Int32Array,
  values: Float64Array,
  mean: number,
  scale: number,
  out: Float64Array,
): void {
  for (let m = 0; m < positions.length; m++) out[positions[m]] = scale * (values[m] - mean);
}

/** It returns their total. */
function placeProducts(
  positions: Int32Array,
  a: Float64Array,
  b: Float64Array,
  scale: number,
  out: Float64Array,
): number {
  let total = 0;
  for (let m = 0; m < positions.length; m++) total += out[positions[m]] = scale * a[m] * b[m];
  return total;
}

/** The internal model's survival in one subgroup at one time, for any multiple π of the baseline hazard. */
export class SubgroupSurvival {
  /** The members' positions, and where each stratum's members start. */
  private readonly positions: Int32Array;
  private readonly memberStart = [0];
  /** By member: its cumulative hazard at π = 1, and its weight. */
  private readonly hazard: Float64Array;
  private readonly weights?: Float64Array;
  private readonly totalWeight: number;

  constructor(
    private readonly fit: CoxFit,
    private readonly baseline: BaselineHazard,
    private readonly estimand: CurveEstimand,
    /** The product of any sampling weights and case-mix factors; and those factors, if there are any. */
    weights?: Float64Array,
    private readonly factors?: Float64Array,
  ) {
    requireMembers(estimand);
    const { sets, risk } = fit.likelihood;
    const positions = (this.positions = memberPositions(sets, estimand.members));
    const hazard = (this.hazard = new Float64Array(positions.length));
    this.weights = weights && gather(weightsIn(weights, sets.order), positions);
    this.totalWeight = this.weights ? sum(this.weights) : positions.length;

    let anyHazard = false;
    for (const [s, stratum] of sets.strata.entries()) {
      const [first, last] = [this.memberStart[s], firstWhere(0, positions.length, (m) => positions[m] >= stratum.end)];
      this.memberStart.push(last);
      if (last === first) continue;
      gather(risk, positions.subarray(first, last), hazard.subarray(first, last), baseline.cumulative[s]);
      this.requireFollowUp(stratum);
      anyHazard ||= baseline.cumulative[s] > 0;
    }
    if (!anyHazard) this.fail('time-before-first-event', 'is before the first internal event. Choose a later one');
  }

  /** γ; and ℓ(γ) with its derivative in log π. Each member's survival goes into any `survival`. */
  predict(multiple: number, survival?: Float64Array): { mean: number; value: number; slope: number } {
    const [total, timesHazard] = exponentialSums(this.hazard, -multiple, this.weights, survival);
    const mean = total / this.totalWeight;
    return {
      mean,
      value: logMinusLog(mean),
      slope: (-multiple * timesHazard * logMinusLogSlope(mean)) / this.totalWeight,
    };
  }

  /** `survival` is scratch. Into `riskSlope` goes Λ(t) k / n by position, whose sum with Z is the first term of B. */
  linearize(multiple: number, survival: Float64Array, riskSlope: Float64Array): Linearization {
    const { positions, memberStart, weights, factors, baseline } = this;
    const { risk, sets } = this.fit.likelihood;
    const n = risk.length;
    const { mean, value, slope } = this.predict(multiple, survival);
    const scale = logMinusLogSlope(mean) / this.totalWeight;
    if (!Number.isFinite(scale))
      this.fail('survival-out-of-range', 'gives an internal survival of 0 or 1. Choose another');

    const influence = new Float64Array(n);
    riskSlope.fill(0);
    placeDeviations(positions, survival, mean, n * scale, influence);
    const direct = factors && multiplyInto(influence, 1, influence, weightsIn(factors, sets.order)).slice();
    const weighted = product(survival.subarray(0, positions.length), weights);
    const throughBaseline = this.fit.coefficients.map(() => 0);
    for (const [s, { start, end }] of sets.strata.entries()) {
      if (baseline.cumulative[s] === 0) continue;
      const members = [memberStart[s], memberStart[s + 1]] as const;
      const [own, hazard] = [weighted.subarray(...members), this.hazard.subarray(...members)];
      // mean(k) over this stratum: the derivative of ℓ(γ) in its Λ(t).
      const total = placeProducts(positions.subarray(...members), own, hazard, -multiple * scale, riskSlope);
      const sensitivity = total / baseline.cumulative[s];
      const part = influence.subarray(start, end);
      linearPredictor([baseline.influence.subarray(start, end)], [sensitivity], part, part);
      for (let j = 0; j < throughBaseline.length; j++)
        throughBaseline[j] += sensitivity * baseline.meanCovariates[s][j];
    }
    return { predicted: value, baselineSlope: slope, influence, direct, throughBaseline };
  }

  private requireFollowUp({ end }: Stratum): void {
    const { time, strata, timeTolerance } = this.fit.likelihood.sets;
    if (this.estimand.time <= time[end - 1] + timeTolerance) return;
    const where = strata.length > 1 ? " in one of the subgroup's strata" : '';
    this.fail(
      'time-past-follow-up',
      `is past the last internal follow-up${where}, ${time[end - 1]}. Choose an earlier one, in the units of the data`,
    );
  }

  private fail(code: string, problem: string): never {
    const { label } = this.estimand;
    throw new InputError(code, `The time of "${label}" ${problem}.`, { variable: label });
  }
}

/** One constraint for each subgroup, at one multiple of the baseline hazard. */
export function survivalConstraints(
  { likelihood }: CoxFit,
  subgroups: SubgroupSurvival[],
  multiple: number,
): Constraint[] {
  if (subgroups.length === 0) return [];
  const { order } = likelihood.sets;
  const pairs = Array.from({ length: Math.ceil(subgroups.length / 2) }, (_, k) => subgroups.slice(2 * k, 2 * k + 2));
  const parts = pairs.flatMap((pair) =>
    withScratch(order.length, 1 + pair.length, (survival, ...riskSlopes) => {
      const own = pair.map((subgroup, k) => subgroup.linearize(multiple, survival, riskSlopes[k]));
      const throughRisk = crossProduct(riskSlopes, likelihood.columns);
      return own.map((part, k) => ({
        ...part,
        slope: part.throughBaseline.map((value, j) => throughRisk.get(k, j) - value),
      }));
    }),
  );
  const vectors = { columns: parts.map(({ influence }) => influence), order };
  return parts.map(({ predicted, baselineSlope, direct, slope }, index) => ({
    predicted,
    slope,
    baselineSlope,
    vectors,
    index,
    direct: direct && { vectors: { columns: [direct], order }, index: 0 },
  }));
}
