import type { Matrix } from 'ml-matrix';
import { cached, InputError, within } from '#common';
import { inOwnTerms } from '../fits/conditioning.js';
import { fitModel, requireVariation, rowCount } from '../fits/fit-model.js';
import type { Estimates } from '../fits/fit.js';
import { kaplanMeier } from '../fits/kaplan-meier.js';
import { minus, product, sum } from '../rows/columns.js';
import { populationCovariance, samplingCovariance } from '../rows/covariance.js';
import type { Component } from '../rows/row-vectors.js';
import type { Design, Estimand, EstimandOf, Sample, SurvivalOutcome } from '../types.js';

/** A figure as some rows give it, with each row's influence u. */
export interface ObservedFigure extends Component {
  estimate: number;
  /** False for survival at a time that no member of the subgroup reached. */
  followed?: boolean;
  interrupted?: boolean;
}

export function requireMembers({ members, label }: EstimandOf<'survival'>): void {
  if (members.includes(1)) return;
  throw new InputError('empty-subgroup', `The subgroup of "${label}" has no rows. Check its condition, or remove it.`, {
    variable: label,
  });
}

export function survivalOutcome({ outcome }: Sample): SurvivalOutcome {
  if (outcome.kind !== 'survival') throw new TypeError('Survival figures need a survival outcome.');
  return outcome;
}

/** Computes figures from a sample's observed outcome. Each figure and each reduced model is computed once. */
export class Observer {
  /** By reduced model. A caller that already knows a fit may add it. */
  readonly fits = new Map<Design, Estimates>();
  private readonly figures = new Map<Estimand, ObservedFigure & { id: number }>();
  private readonly covariances = new Map<string, Matrix>();

  constructor(
    readonly sample: Sample,
    readonly weights?: Float64Array,
  ) {}

  fit({ design, formula }: EstimandOf<'coefficient'>): Estimates {
    const { sample, weights } = this;
    return cached(this.fits, design, () => within(formula, () => inOwnTerms(fitModel(sample, design, { weights }))));
  }

  observe(estimand: Estimand): ObservedFigure & { id: number } {
    return cached(this.figures, estimand, () => ({ ...this.compute(estimand), id: this.figures.size }));
  }

  /** mean(w uuᵀ): the covariance of the figures in a study of one row. Callers do not change it. */
  unitCovariance(estimands: Estimand[]): Matrix {
    const figures = estimands.map((estimand) => this.observe(estimand));
    return cached(this.covariances, figures.map(({ id }) => id).join(), () =>
      populationCovariance(figures, this.weights),
    );
  }

  private compute(estimand: Estimand): ObservedFigure {
    if (estimand.kind === 'coefficient') {
      const { coefficients, influence } = this.fit(estimand);
      return { estimate: coefficients[estimand.column], vectors: influence, index: estimand.column };
    }
    if (estimand.kind === 'mean') {
      const { values } = estimand;
      // Measured from the first value, a constant column comes out as exact zeros.
      const estimate = values[0] + sum(product(minus(values, values[0]), this.weights)) / values.length;
      return { estimate, vectors: { columns: [minus(values, estimate)] }, index: 0 };
    }
    requireMembers(estimand);
    const curve = kaplanMeier(survivalOutcome(this.sample), estimand.members, estimand.time, this.weights);
    const { survival: estimate, influence: vectors, ...reach } = curve;
    return { estimate, vectors, index: 0, ...reach };
  }
}

export function requireUsableSurvival({ estimate, followed, interrupted }: ObservedFigure, label: string): void {
  const fail = (code: string, problem: string): never => {
    throw new InputError(code, `"${label}": ${problem}`, { variable: label });
  };
  if (interrupted) {
    fail(
      'empty-risk-set',
      'the risk set is empty at or before that time, while others have yet to enter, so survival cannot be followed across. Start the time scale later, or choose another time.',
    );
  }
  if (estimate === 0) fail('survival-out-of-range', 'survival is 0, as nobody is left. Choose an earlier time.');
  if (!followed) fail('time-past-follow-up', "the time is past the subgroup's last follow-up. Choose an earlier one.");
  if (estimate === 1) {
    fail(
      'time-before-first-event',
      "survival is 1, as the time is before the subgroup's first event. Choose a later one.",
    );
  }
}

/** A site's figures and their joint sandwich covariance. */
export function summarize(sample: Sample, estimands: Estimand[]): { estimates: number[]; covariance: number[][] } {
  requireVariation(sample);
  const observer = new Observer(sample, sample.sampling?.weights);
  const figures = estimands.map((estimand) => {
    const figure = observer.observe(estimand);
    if (estimand.kind === 'survival') requireUsableSurvival(figure, estimand.label);
    return figure;
  });
  return {
    estimates: figures.map(({ estimate }) => estimate),
    covariance: samplingCovariance(figures, sample.sampling).div(rowCount(sample.outcome)).to2DArray(),
  };
}
