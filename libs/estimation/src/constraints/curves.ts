// Two ways to say what a subgroup's curve should be: from the Cox model, or from the internal rows' own curve.
import { Matrix } from 'ml-matrix';
import { cached } from '#common';
import { FIGURE_KINDS } from '../figure-kinds.js';
import type { CoxFit } from '../fits/cox.js';
import type { Estimates } from '../fits/fit.js';
import { transformed } from '../rows/row-vectors.js';
import { requireUsable, type Observer } from '../summaries/figures.js';
import type { CurveEstimand } from '../types.js';
import { baselineHazard, type BaselineHazard } from './baseline-hazard.js';
import { startingLogMultiple } from './baseline-multiple.js';
import type { Constraint } from './constraint.js';
import { Members, SubgroupSurvival, survivalConstraints } from './survival.js';

export interface Curves {
  /** It refuses a figure that the internal rows cannot predict. */
  prepare(estimand: CurveEstimand): void;
  /** log π̃: where the gaps of these figures sum to zero. */
  logMultiple(estimands: CurveEstimand[], reported: number[]): number;
  constraints(estimands: CurveEstimand[], logMultiple: number): Constraint[];
}

/** The model's survival, averaged over the subgroup's rows. */
export function modelledCurves(
  fit: CoxFit,
  baselines: Map<number, BaselineHazard[]>,
  weights?: Float64Array,
  factors?: Float64Array,
): Curves {
  const rows = new Map<Uint8Array, Members>();
  const subgroups = new Map<CurveEstimand, SubgroupSurvival>();
  const subgroup = (estimand: CurveEstimand): SubgroupSurvival =>
    cached(subgroups, estimand, () => {
      const baseline = cached(baselines, estimand.time, () => baselineHazard(fit, estimand.time));
      const members = cached(rows, estimand.members, () => new Members(fit, estimand.members, weights));
      return new SubgroupSurvival(fit, baseline, estimand, members, factors);
    });
  return {
    prepare: subgroup,
    logMultiple: (estimands, reported) => startingLogMultiple(estimands.map(subgroup), reported),
    constraints: (estimands, logMultiple) => survivalConstraints(fit, estimands.map(subgroup), Math.exp(logMultiple)),
  };
}

/** The internal rows' own estimate. A baseline multiple shifts every figure alike, on the scale of comparison. */
export function observedCurves(observer: Observer, constrain: (estimates: Estimates) => Constraint[]): Curves {
  return {
    prepare: (estimand) => requireUsable(estimand, observer.observe(estimand)),
    logMultiple(estimands, reported) {
      const gaps = estimands.map((estimand, i) => {
        const { link } = FIGURE_KINDS[estimand.kind];
        return link(reported[i]) - link(observer.observe(estimand).estimate);
      });
      return gaps.reduce((total, gap) => total + gap) / gaps.length;
    },
    constraints: (estimands, logMultiple) =>
      estimands.map((estimand) => {
        const { link, linkSlope } = FIGURE_KINDS[estimand.kind];
        const { estimate, vectors } = observer.observe(estimand);
        const influence = transformed(vectors, new Matrix([[linkSlope(estimate)]]));
        const [constraint] = constrain({ coefficients: [link(estimate) + logMultiple], influence });
        return { ...constraint, baselineSlope: 1 };
      }),
  };
}
