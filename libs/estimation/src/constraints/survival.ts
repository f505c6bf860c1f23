import { Matrix } from 'ml-matrix';
import { InputError } from '#common';
import { logMinusLog, logMinusLogSlope } from '../figure-kinds.js';
import type { CoxFit } from '../fits/cox.js';
import { memberPositions } from '../fits/risk-sets.js';
import { crossProduct } from '../kernels/cross-product.js';
import { exponential, exponentialSums } from '../kernels/linear-predictor.js';
import type { Stratum } from '../kernels/running-sums.js';
import { firstWhere, gather, multiplyInto, sum } from '../rows/columns.js';
import { ColumnReader, computed, STRETCH, type Column } from '../rows/computed.js';
import { weightsIn } from '../rows/row-vectors.js';
import { requireMembers } from '../summaries/figures.js';
import type { CurveEstimand } from '../types.js';
import { addHazardInfluence, type BaselineHazard } from './baseline-hazard.js';
import type { Constraint } from './constraint.js';

/** A subgroup's rows in order of time. Figures at several times share them. */
export class Members {
  readonly positions: Int32Array;
  readonly risk: Float64Array;
  readonly weights?: Float64Array;
  readonly totalWeight: number;
  /** Each stratum that has members, with the first of them and one past the last. */
  readonly strata: { stratum: number; first: number; end: number }[];

  /** `weights` are the product of any sampling weights and case-mix factors. */
  constructor({ likelihood: { sets, risk } }: CoxFit, members: Uint8Array, weights?: Float64Array) {
    const positions = (this.positions = memberPositions(sets, members));
    this.risk = gather(risk, positions);
    this.weights = weights && gather(weightsIn(weights, sets.order), positions);
    this.totalWeight = this.weights ? sum(this.weights) : positions.length;
    this.strata = sets.strata
      .map(({ start, end }, stratum) => ({ stratum, first: this.from(start), end: this.from(end) }))
      .filter(({ first, end }) => first < end);
  }

  /** The first member at a position or after it. */
  from(position: number): number {
    return firstWhere(0, this.positions.length, (m) => this.positions[m] >= position);
  }
}

/** γ; and ℓ(γ) with its first two derivatives in log π. `slopes` has each stratum's part of the first. */
interface Prediction {
  mean: number;
  value: number;
  slope: number;
  curvature: number;
  slopes: number[];
}

/** Adds `scale × (value − centre)` at each position. `out` holds those from `start` on. */
function place(
  out: Float64Array,
  start: number,
  positions: Int32Array,
  values: Float64Array,
  centre: number,
  scale: number,
): void {
  for (let m = 0; m < positions.length; m++) out[positions[m] - start] += scale * (values[m] - centre);
}

/** The members of one stratum among some positions, and their survival. */
interface Run {
  /** Among the subgroup's strata. */
  index: number;
  first: number;
  end: number;
  survival: Float64Array;
}

/** The internal model's survival in one subgroup at one time, for any multiple π of the baseline hazard. */
export class SubgroupSurvival {
  /** For the subgroup's strata. */
  private readonly baselines: BaselineHazard[];

  constructor(
    private readonly fit: CoxFit,
    baselines: BaselineHazard[],
    private readonly estimand: CurveEstimand,
    private readonly members: Members,
    /** Case-mix factors, by row. */
    private readonly factors?: Float64Array,
  ) {
    requireMembers(estimand);
    this.baselines = members.strata.map(({ stratum }) => baselines[stratum]);
    for (const { stratum } of members.strata) this.requireFollowUp(fit.likelihood.sets.strata[stratum]);
    if (this.baselines.every(({ cumulative }) => cumulative === 0))
      this.fail('time-before-first-event', 'is before the first internal event. Choose a later one');
  }

  predict(multiple: number): Prediction {
    const { strata, risk, weights, totalWeight } = this.members;
    const sums = strata.map(({ first, end }, k) => {
      const exponent = -multiple * this.baselines[k].cumulative;
      const [total, once, twice] = exponentialSums(risk.subarray(first, end), exponent, weights?.subarray(first, end));
      return { total, change: exponent * once, bend: exponent ** 2 * twice };
    });
    const [mean, change, bend] = (['total', 'change', 'bend'] as const).map(
      (key) => sums.reduce((all, own) => all + own[key], 0) / totalWeight,
    );
    const scale = logMinusLogSlope(mean);
    const slope = scale * change;
    return {
      mean,
      value: logMinusLog(mean),
      slope,
      curvature: slope + scale * bend - (1 + Math.log(mean)) * slope ** 2,
      slopes: sums.map((own) => (scale * own.change) / totalWeight),
    };
  }

  /** B is the sum of `riskSlope` × Z, less `throughBaseline`. `direct` is r without λ, and is given under case-mix factors. */
  linearize(multiple: number): Prediction & {
    influence: Column;
    direct?: Column;
    riskSlope: Column;
    throughBaseline: number[];
  } {
    const { fit, baselines, factors } = this;
    const { positions, risk, weights, totalWeight } = this.members;
    const { order } = fit.likelihood.sets;
    const prediction = this.predict(multiple);
    const scale = logMinusLogSlope(prediction.mean) / totalWeight;
    if (!Number.isFinite(scale))
      this.fail('survival-out-of-range', 'gives an internal survival of 0 or 1. Choose another');
    // mean(k) over each stratum: the derivative of ℓ(γ) in its Λ(t).
    const sensitivities = baselines.map(({ cumulative }, k) => cumulative && prediction.slopes[k] / cumulative);

    const deviations = (withBaseline: boolean): Column =>
      this.column(multiple, ({ index, first, end, survival }, start, out) => {
        const own = positions.subarray(first, end);
        const { mean } = prediction;
        if (factors) {
          const sorted = weightsIn(factors, order);
          for (let m = 0; m < own.length; m++) survival[m] = sorted[own[m]] * (survival[m] - mean);
        }
        place(out, start, own, survival, factors ? 0 : mean, order.length * scale);
        if (withBaseline) addHazardInfluence(fit, baselines[index], sensitivities[index], start, out);
      });
    const riskSlope = this.column(multiple, ({ index, first, end, survival }, start, out) => {
      multiplyInto(survival, survival, risk.subarray(first, end));
      if (weights) multiplyInto(survival, survival, weights.subarray(first, end));
      place(out, start, positions.subarray(first, end), survival, 0, -multiple * baselines[index].cumulative * scale);
    });
    return {
      ...prediction,
      influence: deviations(true),
      direct: factors && deviations(false),
      riskSlope,
      throughBaseline: fit.coefficients.map((_, j) =>
        baselines.reduce((total, { meanCovariates }, k) => total + sensitivities[k] * meanCovariates[j], 0),
      ),
    };
  }

  /** A column by position, to which each of the subgroup's strata adds its part. */
  private column(multiple: number, add: (run: Run, start: number, out: Float64Array) => void): Column {
    const { members, baselines } = this;
    const { strata, order } = this.fit.likelihood.sets;
    const spanOf = (index: number): Stratum => strata[members.strata[index].stratum];
    return computed(order.length, () => {
      let spare = new Float64Array(0);
      return (start, out) => {
        const last = start + out.length;
        const [from, to] = [start, last].map((position) => members.from(position));
        if (spare.length < to - from) spare = new Float64Array(Math.max(to - from, Math.min(STRETCH, out.length)));
        let index = firstWhere(0, baselines.length, (k) => spanOf(k).end > start);
        for (; index < baselines.length && spanOf(index).start < last; index++) {
          const first = Math.max(from, members.strata[index].first);
          const end = Math.min(to, members.strata[index].end);
          const survival = spare.subarray(0, end - first);
          exponential(members.risk.subarray(first, end), -multiple * baselines[index].cumulative, survival);
          add({ index, first, end, survival }, start, out);
        }
      };
    });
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
  const { columns, sets } = likelihood;
  const { order } = sets;
  const parts = subgroups.map((subgroup) => subgroup.linearize(multiple));
  const throughRisk = Matrix.zeros(parts.length, columns.length);
  for (const rows of new ColumnReader([...parts.map(({ riskSlope }) => riskSlope), ...columns]).until(order.length))
    throughRisk.add(crossProduct(rows.slice(0, parts.length), rows.slice(parts.length)));
  const vectors = { columns: parts.map(({ influence }) => influence), order };
  return parts.map(({ value, slope, direct, throughBaseline }, index) => ({
    predicted: value,
    slope: throughBaseline.map((total, j) => throughRisk.get(index, j) - total),
    baselineSlope: slope,
    vectors,
    index,
    direct: direct && { vectors: { columns: [direct], order }, index: 0 },
  }));
}
