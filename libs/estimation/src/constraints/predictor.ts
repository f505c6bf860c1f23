import { cached, within } from '#common';
import type { CoxFit } from '../fits/cox.js';
import type { ModelFit } from '../fits/fit-model.js';
import { Observer } from '../summaries/figures.js';
import type { Design, EstimandOf, Sample } from '../types.js';
import { baselineHazard, type BaselineHazard } from './baseline-hazard.js';
import { reducedCoxConstraints, reducedGlmConstraints } from './coefficients.js';
import type { Constraint } from './constraint.js';
import { SubgroupSurvival, survivalConstraints } from './survival.js';

/**
 * Says what the internal fit implies for any figure, under one weighting of the rows. Studies without case mix share
 * one predictor, so a figure that many report is worked out once and gives them all the same `Constraint` object.
 */
export class Predictor {
  /** The same figures from the observed outcome. */
  readonly observer: Observer;
  private readonly models = new Map<Design, Constraint[]>();
  private readonly subgroups = new Map<EstimandOf<'survival'>, SubgroupSurvival>();
  private readonly sharedBaseline = new Map<EstimandOf<'survival'>, Constraint>();

  constructor(
    readonly sample: Sample,
    readonly fit: ModelFit,
    private readonly weights?: Float64Array,
    private readonly baselines = new Map<number, BaselineHazard>(),
  ) {
    this.observer = new Observer(sample, weights);
  }

  reweighted(weights: Float64Array): Predictor {
    return new Predictor(this.sample, this.fit, weights, this.baselines);
  }

  /** For every coefficient of the estimand's model. */
  model(estimand: EstimandOf<'coefficient'>): Constraint[] {
    const { fit, weights } = this;
    const { design, formula } = estimand;
    return cached(this.models, design, () => {
      if (fit.kind === 'cox') return reducedCoxConstraints(fit, this.observer.fit(estimand), weights);
      const { constraints, observed } = within(formula, () => reducedGlmConstraints(fit, design, weights));
      if (observed) this.observer.fits.set(design, observed);
      return constraints;
    });
  }

  subgroup(estimand: EstimandOf<'survival'>): SubgroupSurvival {
    const fit = this.fit as CoxFit;
    return cached(this.subgroups, estimand, () => {
      const baseline = cached(this.baselines, estimand.time, () => baselineHazard(fit, estimand.time));
      return new SubgroupSurvival(fit, baseline, estimand, this.weights);
    });
  }

  /** With no `logMultiple`, the baseline is shared. */
  survival(estimands: EstimandOf<'survival'>[], logMultiple: number | undefined): Constraint[] {
    const known = logMultiple === undefined ? this.sharedBaseline : new Map<EstimandOf<'survival'>, Constraint>();
    const added = [...new Set(estimands)].filter((estimand) => !known.has(estimand));
    const subgroups = added.map((estimand) => this.subgroup(estimand));
    survivalConstraints(this.fit as CoxFit, subgroups, Math.exp(logMultiple ?? 0)).forEach((constraint, i) =>
      known.set(added[i], constraint),
    );
    return estimands.map((estimand) => known.get(estimand) as Constraint);
  }
}
