import { InputError } from '#common';
import type { CoxFit } from '../fits/cox.js';
import { countOnes, sum } from '../rows/columns.js';
import { crossProduct } from '../kernels/cross-product.js';
import { requireMembers } from '../summaries/figures.js';
import type { EstimandOf } from '../types.js';
import type { BaselineHazard } from './baseline-hazard.js';
import { logMinusLog, logMinusLogSlope, type Constraint } from './constraint.js';

/** The internal model's survival in one subgroup at one time, for any multiple π of the baseline hazard. */
export class SubgroupSurvival {
  /** The members' positions, stratum by stratum, and where each stratum's members start. */
  private readonly positions: Int32Array;
  private readonly memberStart = [0];
  /** By member: its share of the subgroup (a / n), and its cumulative hazard at π = 1. */
  private readonly share: Float64Array;
  private readonly hazard: Float64Array;

  constructor(
    private readonly fit: CoxFit,
    private readonly baseline: BaselineHazard,
    private readonly estimand: EstimandOf<'survival'>,
    weights?: Float64Array,
  ) {
    requireMembers(estimand);
    const { sets, risk } = fit.likelihood;
    const { order, positionStart } = sets;
    const { members } = estimand;
    const size = countOnes(members);
    const [positions, share, hazard] = [new Int32Array(size), new Float64Array(size), new Float64Array(size)];
    let member = 0;
    baseline.cumulative.forEach((cumulative, s) => {
      for (let i = positionStart[s]; i < positionStart[s + 1]; i++) {
        if (!members[order[i]]) continue;
        positions[member] = i;
        share[member] = weights ? weights[order[i]] : 1;
        hazard[member++] = cumulative * risk[i];
      }
      if (member > this.memberStart[s]) this.requireFollowUp(s);
      this.memberStart.push(member);
    });
    if (sum(hazard) === 0)
      this.fail('time-before-first-event', 'is before the first internal event. Choose a later one');
    const total = sum(share);
    for (let m = 0; m < size; m++) share[m] /= total;
    [this.positions, this.share, this.hazard] = [positions, share, hazard];
  }

  /** ℓ(γ), and its derivative in log π. */
  predict(multiple: number): { value: number; slope: number } {
    const { share, hazard } = this;
    let [survival, change] = [0, 0];
    for (let m = 0; m < share.length; m++) {
      const term = share[m] * Math.exp(-multiple * hazard[m]);
      survival += term;
      change -= term * hazard[m];
    }
    return { value: logMinusLog(survival), slope: multiple * change * logMinusLogSlope(survival) };
  }

  constraint(multiple: number): Constraint {
    const { positions, memberStart, share, hazard, baseline } = this;
    const { columns, risk, sets } = this.fit.likelihood;
    const n = risk.length;
    const own = new Float64Array(share.length);
    let survival = 0;
    for (let m = 0; m < own.length; m++) survival += share[m] * (own[m] = Math.exp(-multiple * hazard[m]));
    const linkSlope = logMinusLogSlope(survival);
    if (!Number.isFinite(linkSlope))
      this.fail('survival-out-of-range', 'gives an internal survival of 0 or 1. Choose another');

    const [direct, influence, hazardSlope] = [new Float64Array(n), new Float64Array(n), new Float64Array(n)];
    const throughBaseline = columns.map(() => 0);
    let baselineSlope = 0;
    baseline.cumulative.forEach((cumulative, s) => {
      // mean(k) over this stratum: the derivative of ℓ(γ) in its Λ(t).
      let sensitivity = 0;
      for (let m = memberStart[s]; m < memberStart[s + 1]; m++) {
        const i = positions[m];
        const k = -multiple * own[m] * risk[i] * share[m] * linkSlope;
        sensitivity += k;
        hazardSlope[i] = cumulative * k;
        direct[i] = n * share[m] * (own[m] - survival) * linkSlope;
      }
      for (let i = sets.positionStart[s]; i < sets.positionStart[s + 1]; i++) {
        influence[i] = direct[i] + sensitivity * baseline.influence[i];
      }
      baselineSlope += cumulative * sensitivity;
      baseline.meanCovariates[s].forEach((mean, j) => (throughBaseline[j] += sensitivity * mean));
    });

    const throughRisk = crossProduct(columns, [hazardSlope]).getColumn(0);
    return {
      predicted: logMinusLog(survival),
      slope: throughRisk.map((value, j) => value - throughBaseline[j]),
      baselineSlope,
      vectors: { columns: [influence], order: sets.order },
      index: 0,
      direct: { vectors: { columns: [direct], order: sets.order }, index: 0 },
    };
  }

  private requireFollowUp(stratum: number): void {
    const { time, positionStart, timeTolerance } = this.fit.likelihood.sets;
    const last = time[positionStart[stratum + 1] - 1];
    if (this.estimand.time <= last + timeTolerance) return;
    const where = positionStart.length > 2 ? " in one of the subgroup's strata" : '';
    this.fail(
      'time-past-follow-up',
      `is past the last internal follow-up${where}, ${last}. Choose an earlier one, in the units of the data`,
    );
  }

  private fail(code: string, problem: string): never {
    const { label } = this.estimand;
    throw new InputError(code, `The time of "${label}" ${problem}.`, { variable: label });
  }
}

/** The log of the baseline multiple at which the gaps ℓ(γ) − ℓ(reported) sum to zero. Their sum rises with it. */
export function startingLogMultiple(subgroups: SubgroupSurvival[], reported: number[]): number {
  const target = sum(Float64Array.from(reported, logMinusLog));
  let [low, high, current] = [-Infinity, Infinity, 0];
  for (let iteration = 0; iteration < 200; iteration++) {
    const predictions = subgroups.map((subgroup) => subgroup.predict(Math.exp(current)));
    const gap = sum(Float64Array.from(predictions, ({ value }) => value)) - target;
    const step = -gap / sum(Float64Array.from(predictions, ({ slope }) => slope));
    // Convergence is quadratic, so the error after this step is near 1e-12.
    if (Math.abs(step) < 1e-6) return current + step;
    if (gap > 0) high = current;
    else low = current;
    current += Number.isFinite(step) ? Math.max(-2, Math.min(2, step)) : gap > 0 ? -2 : 2;
    if (!(current > low && current < high)) current = (low + high) / 2;
  }
  throw new InputError(
    'baseline-not-found',
    'No multiple of the internal baseline hazard comes near these survival figures. Check their times and values.',
  );
}
