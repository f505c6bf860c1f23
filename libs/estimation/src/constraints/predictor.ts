import { cached, within } from '#common';
import type { ModelFit } from '../fits/fit-model.js';
import type { Estimates } from '../fits/fit.js';
import { product } from '../rows/columns.js';
import { Observer } from '../summaries/figures.js';
import type { CurveEstimand, Design, EstimandOf, Sample } from '../types.js';
import type { BaselineHazard } from './baseline-hazard.js';
import { observedConstraints, reducedGlmConstraints, regressedConstraints } from './coefficients.js';
import type { Constraint } from './constraint.js';
import { modelledCurves, observedCurves, type Curves } from './curves.js';

/** Whether the full model says what a reduced one should find. Any other needs only an estimate and its influences. */
export const impliesFigures = ({ kind }: ModelFit): boolean => kind === 'glm' || kind === 'cox';

/**
 * Whether the model's mean over the rows is their survival. Those who enter late are survivors, and where events
 * compete, the event's own model is only half of the story.
 */
export const impliesCurves = ({ outcome }: Sample): boolean =>
  outcome.kind === 'survival' && !outcome.entry && !outcome.competing;

/** Factors that give the internal rows a study's case mix. One that moves the outcome makes the fitted means wrong. */
interface Tilt {
  factors: Float64Array;
  inOutcome: boolean;
}

/**
 * Says what the internal fit implies for any figure, under one weighting of the rows. Studies without case mix share
 * one predictor, so a figure that many report is worked out once and gives them all the same `Constraint` object.
 */
export class Predictor {
  /** The same figures from the observed outcome. */
  readonly observer: Observer;
  readonly curves: Curves;
  private readonly reduce: (estimand: EstimandOf<'coefficient'>) => Constraint[];
  private readonly models = new Map<Design, Constraint[]>();
  private readonly sharedBaseline = new Map<CurveEstimand, Constraint>();

  /** Every choice between the model and the observed outcome is made here. */
  constructor(
    readonly sample: Sample,
    readonly fit: ModelFit,
    tilt?: Tilt,
    private readonly baselines = new Map<number, BaselineHazard[]>(),
  ) {
    const factors = tilt?.factors;
    const observer = (this.observer = new Observer(sample, product(sample.sampling?.weights, factors)));
    const isModelled = impliesFigures(fit) && !sample.sampling && !tilt?.inOutcome;
    const fromObserved = (estimates: Estimates): Constraint[] =>
      isModelled
        ? regressedConstraints(fit, estimates, factors)
        : observedConstraints(estimates, fit.coefficients.length, factors);
    this.reduce =
      isModelled && fit.kind === 'glm'
        ? ({ design, formula }) => {
            const { constraints, observed } = within(formula, () => reducedGlmConstraints(fit, design, factors));
            if (observed && !sample.penalty) observer.fits.set(design, observed);
            return constraints;
          }
        : (estimand) => fromObserved(observer.fit(estimand));
    this.curves =
      fit.kind === 'cox' && impliesCurves(sample)
        ? modelledCurves(fit, baselines, observer.weights, factors)
        : observedCurves(observer, fromObserved);
  }

  tilted(tilt: Tilt): Predictor {
    return new Predictor(this.sample, this.fit, tilt, this.baselines);
  }

  coefficient(estimand: EstimandOf<'coefficient'>): Constraint {
    return cached(this.models, estimand.design, () => this.reduce(estimand))[estimand.column];
  }

  /** With no `logMultiple`, the baseline is shared. */
  points(estimands: CurveEstimand[], logMultiple: number | undefined): Constraint[] {
    const known = logMultiple === undefined ? this.sharedBaseline : new Map<CurveEstimand, Constraint>();
    const added = [...new Set(estimands)].filter((estimand) => !known.has(estimand));
    this.curves.constraints(added, logMultiple ?? 0).forEach((constraint, i) => known.set(added[i], constraint));
    return estimands.map((estimand) => known.get(estimand) as Constraint);
  }
}
