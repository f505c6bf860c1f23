import { dot, times } from '../algebra/dense.js';
import { weightedJumps } from '../constraints/baseline-hazard.js';
import type { CoxFit } from '../fits/cox.js';
import type { ModelFit } from '../fits/fit-model.js';
import { inOwnTerms } from '../fits/conditioning.js';
import { riskSetsOf } from '../fits/risk-sets.js';
import { crossProduct } from '../kernels/cross-product.js';
import { linearPredictor } from '../kernels/linear-predictor.js';
import { firstWhere, gather, scatter } from '../rows/columns.js';
import type { Design, SurvivalOutcome } from '../types.js';

/** Rows of the design that was asked for, all in one stratum: the internal ones, changed or not, or new patients. */
export interface Patients extends Pick<Design, 'columns' | 'offset'> {
  stratum: number;
}

/** How a function of the hazards moves: with θ, and by each internal row's influence at fixed θ, in the rows' order. */
export interface Movement {
  slope: number[];
  influence: Float64Array;
}

/** The jumps of each stratum's baseline hazard, in terms of the fit's own design. */
interface Steps {
  times: Float64Array;
  jumps: Float64Array;
  /** `centre` is the linear predictor of a row whose hazard is the baseline. */
  strata: { firstEvent: number; endEvent: number; centre: number }[];
  /** Of Σ multiplier × jump, over the events of one stratum. */
  linearize(multipliers: Float64Array, stratum: number): Movement;
}

function stepsOfCox(fit: CoxFit): Steps {
  const { design, coefficients, likelihood } = fit;
  const { sets, columns, risk, hazard, riskSetMeans } = likelihood;
  return {
    times: gather(sets.time, sets.eventPosition),
    jumps: hazard,
    // The likelihood's columns are centred, so each stratum is measured from one of its rows.
    strata: sets.strata.map(({ start, firstEvent, endEvent }) => {
      const row = sets.order[start];
      const own = design.columns.map((column) => column[row]);
      const centre = dot(own, coefficients) + (design.offset?.[row] ?? 0) - Math.log(risk[start]);
      return { firstEvent, endEvent, centre };
    }),
    linearize(multipliers, stratum) {
      const { start } = sets.strata[stratum];
      const total = dot(multipliers, hazard);
      const means = crossProduct(riskSetMeans, [hazard], multipliers).getColumn(0);
      return {
        slope: means.map((mean, j) => -mean - total * (design.columns[j][sets.order[start]] - columns[j][start])),
        influence: scatter(weightedJumps(fit, multipliers), sets.order),
      };
    },
  };
}

function stepsOf(fit: ModelFit): Steps {
  if (fit.kind === 'cox') return stepsOfCox(fit);
  if (fit.kind !== 'plain' || !fit.baseline) throw new TypeError('This model has no baseline hazard.');
  const { centre, ...steps } = fit.baseline;
  return { ...steps, strata: [{ firstEvent: 0, endEvent: steps.times.length, centre }] };
}

/** Any proportional hazards fit, as risks and restricted means need it. */
export class HazardModel {
  private readonly steps: Steps;
  private readonly timeTolerance: number;
  private readonly coefficients: number[];
  /** A row in the fit's own design is basisᵀ times the row that was asked for, plus this. */
  private readonly shift: number[];

  constructor(
    readonly fit: ModelFit,
    asked: Design,
    outcome: SurvivalOutcome,
  ) {
    this.steps = stepsOf(fit);
    this.timeTolerance = riskSetsOf(outcome).timeTolerance;
    this.coefficients = inOwnTerms(fit).coefficients;
    const first = this.inFitTerms(asked.columns.map((column) => column[0]));
    this.shift = first.map((value, j) => fit.design.columns[j][0] - value);
  }

  /** A stratum's events up to a time. */
  jumpsBy(time: number, stratum: number): { times: Float64Array; jumps: Float64Array } {
    const { times, jumps, strata } = this.steps;
    const { firstEvent, endEvent } = strata[stratum];
    const end = firstWhere(firstEvent, endEvent, (event) => times[event] > time + this.timeTolerance);
    return { times: times.subarray(firstEvent, end), jumps: jumps.subarray(firstEvent, end) };
  }

  /** The log of each patient's hazard over the baseline. */
  logRisks({ columns, offset, stratum }: Patients): Float64Array {
    const constant = dot(this.shift, this.fit.coefficients) - this.steps.strata[stratum].centre;
    const predictors = linearPredictor(columns, this.coefficients, offset, new Float64Array(columns[0].length));
    return predictors.map((value) => value + constant);
  }

  /** The chain rule, from a function's derivatives in each patient's log risk and in the stratum's first jumps. */
  movement({ columns, stratum }: Patients, byLogRisk: Float64Array, byJump: Float64Array): Movement {
    const multipliers = new Float64Array(this.steps.jumps.length);
    multipliers.set(byJump, this.steps.strata[stratum].firstEvent);
    const { slope, influence } = this.steps.linearize(multipliers, stratum);
    const total = byLogRisk.reduce((sum, value) => sum + value, 0);
    const direct = this.inFitTerms(crossProduct(columns, [byLogRisk]).getColumn(0));
    return { slope: slope.map((value, j) => value + direct[j] + total * this.shift[j]), influence };
  }

  private inFitTerms(row: number[]): number[] {
    return this.fit.basis ? times(this.fit.basis.transpose(), row) : row;
  }
}
