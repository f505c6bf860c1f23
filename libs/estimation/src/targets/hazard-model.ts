import type { Matrix } from 'ml-matrix';
import { dot, times } from '../algebra/dense.js';
import { weightedJumps } from '../constraints/baseline-hazard.js';
import type { CoxFit } from '../fits/cox.js';
import type { ModelFit } from '../fits/fit-model.js';
import { inOwnTerms } from '../fits/conditioning.js';
import { eventTimes, riskSetsOf } from '../fits/risk-sets.js';
import { crossProduct } from '../kernels/cross-product.js';
import { linearPredictor } from '../kernels/linear-predictor.js';
import { firstWhere, product, scatter, sum } from '../rows/columns.js';
import type { Design, SurvivalOutcome } from '../types.js';

/** Rows of the design that was asked for: the internal ones, changed or not, or new patients. */
export type Patients = Pick<Design, 'columns' | 'offset' | 'strata'>;

/** How a function of the fit moves: with θ, and by each internal row's influence at fixed θ, in the rows' order. */
export interface Movement {
  slope: number[];
  influence: Float64Array;
}

/** Some jumps of a baseline hazard, and the place of the first among those of all strata. */
export interface Jumps {
  times: Float64Array;
  jumps: Float64Array;
  first: number;
}

/** The jumps of each stratum's baseline hazard, in terms of the fit's own design. */
interface Steps {
  times: Float64Array;
  jumps: Float64Array;
  /** `centre` is the linear predictor of a row whose hazard is the baseline. */
  strata: { firstEvent: number; endEvent: number; centre: number }[];
  /** Of Σ multiplier × jump. */
  linearize(multipliers: Float64Array): Movement;
}

function stepsOfCox(fit: CoxFit): Steps {
  const { design, coefficients, likelihood } = fit;
  const { sets, risk, hazard, means } = likelihood;
  const centres = likelihood.centres();
  return {
    times: eventTimes(sets),
    jumps: hazard,
    // The likelihood's columns are centred, so each stratum is measured from one of its rows.
    strata: sets.strata.map(({ start, firstEvent, endEvent }) => {
      const row = sets.order[start];
      const own = design.columns.map((column) => column[row]);
      const centre = dot(own, coefficients) + (design.offset?.[row] ?? 0) - Math.log(risk[start]);
      return { firstEvent, endEvent, centre };
    }),
    linearize(multipliers) {
      const slope = means.total(product(hazard, multipliers)).map((value) => -value);
      sets.strata.forEach(({ firstEvent, endEvent }, s) => {
        const total = dot(multipliers.subarray(firstEvent, endEvent), hazard.subarray(firstEvent, endEvent));
        centres.forEach((own, j) => (slope[j] -= total * own[s]));
      });
      return { slope, influence: scatter(weightedJumps(fit, multipliers), sets.order) };
    },
  };
}

function stepsOf(fit: ModelFit): Steps {
  if (fit.kind === 'cox') return stepsOfCox(fit);
  if (fit.kind !== 'plain' || !fit.baseline) throw new TypeError('This model has no baseline hazard.');
  const { centre, ...steps } = fit.baseline;
  return { ...steps, strata: [{ firstEvent: 0, endEvent: steps.times.length, centre }] };
}

/** A derivative in the coefficients that were asked for, as one in those that were fitted. */
export const inFitTerms = ({ basis }: { basis?: Matrix }, slope: number[]): number[] =>
  basis ? times(basis.transpose(), slope) : slope;

/** Any proportional hazards fit, as risks and restricted means need it. */
export class HazardModel {
  private readonly steps: Steps;
  private readonly timeTolerance: number;
  private readonly coefficients: number[];
  /** A row in the fit's own design is basisᵀ times the row that was asked for, plus this. */
  private readonly shift: number[];

  /** `padded` puts a derivative in this fit's coefficients among all those of θ. */
  constructor(
    readonly fit: ModelFit,
    asked: Design,
    outcome: SurvivalOutcome,
    private readonly padded = (slope: number[]): number[] => slope,
  ) {
    this.steps = stepsOf(fit);
    this.timeTolerance = riskSetsOf(outcome).timeTolerance;
    this.coefficients = inOwnTerms(fit).coefficients;
    const first = inFitTerms(
      fit,
      asked.columns.map((column) => column[0]),
    );
    this.shift = first.map((value, j) => fit.design.columns[j][0] - value);
  }

  get jumpCount(): number {
    return this.steps.jumps.length;
  }

  /** A stratum's events up to a time. */
  jumpsBy(time: number, stratum: number): Jumps {
    const { times, jumps, strata } = this.steps;
    const { firstEvent: first, endEvent } = strata[stratum];
    const end = firstWhere(first, endEvent, (event) => times[event] > time + this.timeTolerance);
    return { times: times.subarray(first, end), jumps: jumps.subarray(first, end), first };
  }

  /** The log of each patient's hazard over the baseline. */
  logRisks({ columns, offset, strata }: Patients): Float64Array {
    const constant = dot(this.shift, this.fit.coefficients);
    const predictors = linearPredictor(columns, this.coefficients, offset, new Float64Array(columns[0].length));
    return predictors.map((value, i) => value + constant - this.steps.strata[strata?.[i] ?? 0].centre);
  }

  /** The chain rule, from a function's derivatives in each patient's log risk and in every jump. */
  movement(patients: Patients, byLogRisk: Float64Array, byJump: Float64Array): Movement {
    const { slope, influence } = this.steps.linearize(byJump);
    return { slope: this.slope(patients, byLogRisk, slope), influence };
  }

  /** The derivative in θ, given the part of it that goes through the jumps. */
  slope({ columns }: Patients, byLogRisk: Float64Array, ofJumps: number[]): number[] {
    const total = sum(byLogRisk);
    const direct = inFitTerms(this.fit, crossProduct(columns, [byLogRisk]).getColumn(0));
    return this.padded(ofJumps.map((value, j) => value + direct[j] + total * this.shift[j]));
  }
}

/** The event's own model, and that of any competitors. */
export function hazardModels(fit: ModelFit, asked: Design, outcome: SurvivalOutcome): HazardModel[] {
  if (fit.kind !== 'competing') return [new HazardModel(fit, asked, outcome)];
  const none = asked.names.map(() => 0);
  return [
    new HazardModel(fit.causes[0], asked, outcome, (slope) => [...slope, ...none]),
    new HazardModel(fit.causes[1], asked, outcome, (slope) => [...none, ...slope]),
  ];
}
