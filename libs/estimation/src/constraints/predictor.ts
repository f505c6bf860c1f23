import { Matrix } from 'ml-matrix';
import { cached, within } from '#common';
import { logMinusLog, logMinusLogSlope } from '../figure-kinds.js';
import type { CoxFit } from '../fits/cox.js';
import type { ModelFit } from '../fits/fit-model.js';
import type { Estimates } from '../fits/fit.js';
import { product } from '../rows/columns.js';
import { transformed } from '../rows/row-vectors.js';
import { Observer, requireUsableSurvival, survivalOutcome } from '../summaries/figures.js';
import type { Design, EstimandOf, Sample } from '../types.js';
import { baselineHazard, type BaselineHazard } from './baseline-hazard.js';
import { startingLogMultiple } from './baseline-multiple.js';
import { observedConstraints, reducedGlmConstraints, regressedConstraints } from './coefficients.js';
import type { Constraint } from './constraint.js';
import { SubgroupSurvival, survivalConstraints } from './survival.js';

type Survival = EstimandOf<'survival'>;

/**
 * Says what the internal fit implies for any figure, under one weighting of the rows. Studies without case mix share
 * one predictor, so a figure that many report is worked out once and gives them all the same `Constraint` object.
 */
export class Predictor {
  /** The same figures from the observed outcome. */
  readonly observer: Observer;
  private readonly models = new Map<Design, Constraint[]>();
  private readonly subgroups = new Map<Survival, SubgroupSurvival>();
  private readonly sharedBaseline = new Map<Survival, Constraint>();

  /** `observes`: reduced models are fitted to the observed outcome, and only the empirical form is wanted. */
  constructor(
    readonly sample: Sample,
    readonly fit: ModelFit,
    private readonly observes = sample.sampling !== undefined,
    private readonly factors?: Float64Array,
    private readonly baselines = new Map<number, BaselineHazard>(),
  ) {
    this.observer = new Observer(sample, product(sample.sampling?.weights, factors));
  }

  /** Under a case mix. One that moves the outcome makes the full model's fitted means wrong. */
  tilted(factors: Float64Array, inOutcome: boolean): Predictor {
    return new Predictor(this.sample, this.fit, this.observes || inOutcome, factors, this.baselines);
  }

  /** For every coefficient of the estimand's model. */
  model(estimand: EstimandOf<'coefficient'>): Constraint[] {
    const { fit, factors } = this;
    const { design, formula } = estimand;
    return cached(this.models, design, () => {
      if (fit.kind === 'cox' || this.observes) return this.fromObserved(this.observer.fit(estimand));
      const { constraints, observed } = within(formula, () => reducedGlmConstraints(fit, design, factors));
      if (observed) this.observer.fits.set(design, observed);
      return constraints;
    });
  }

  /** It refuses a figure that the internal rows cannot predict. */
  prepareSurvival(estimand: Survival): void {
    if (this.entersLate) requireUsableSurvival(this.observer.observe(estimand), estimand.label);
    else this.subgroup(estimand);
  }

  /** log π̃: where the gaps of these figures sum to zero. */
  logMultiple(estimands: Survival[], reported: number[]): number {
    if (!this.entersLate)
      return startingLogMultiple(
        estimands.map((one) => this.subgroup(one)),
        reported,
      );
    const gaps = estimands.map((one, i) => logMinusLog(reported[i]) - logMinusLog(this.observer.observe(one).estimate));
    return gaps.reduce((total, gap) => total + gap) / gaps.length;
  }

  /** With no `logMultiple`, the baseline is shared. */
  survival(estimands: Survival[], logMultiple: number | undefined): Constraint[] {
    const known = logMultiple === undefined ? this.sharedBaseline : new Map<Survival, Constraint>();
    const added = [...new Set(estimands)].filter((estimand) => !known.has(estimand));
    const constraints = this.entersLate
      ? added.map((estimand) => this.observedSurvival(estimand, logMultiple ?? 0))
      : survivalConstraints(
          this.fit as CoxFit,
          added.map((one) => this.subgroup(one)),
          Math.exp(logMultiple ?? 0),
        );
    constraints.forEach((constraint, i) => known.set(added[i], constraint));
    return estimands.map((estimand) => known.get(estimand) as Constraint);
  }

  /** Those who enter late are survivors, so the model's mean over the rows is nobody's survival. */
  private get entersLate(): boolean {
    return survivalOutcome(this.sample).entry !== undefined;
  }

  private observedSurvival(estimand: Survival, logMultiple: number): Constraint {
    const { estimate, vectors } = this.observer.observe(estimand);
    const influence = transformed(vectors, new Matrix([[logMinusLogSlope(estimate)]]));
    const [constraint] = this.fromObserved({ coefficients: [logMinusLog(estimate) + logMultiple], influence });
    return { ...constraint, baselineSlope: 1 };
  }

  private fromObserved(estimates: Estimates): Constraint[] {
    const { fit, factors } = this;
    return this.observes
      ? observedConstraints(estimates, fit.coefficients.length, factors)
      : regressedConstraints(fit, estimates, factors);
  }

  private subgroup(estimand: Survival): SubgroupSurvival {
    const fit = this.fit as CoxFit;
    return cached(this.subgroups, estimand, () => {
      const baseline = cached(this.baselines, estimand.time, () => baselineHazard(fit, estimand.time));
      return new SubgroupSurvival(fit, baseline, estimand, this.observer.weights, this.factors);
    });
  }
}
