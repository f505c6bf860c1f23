import { LINKS, type Link } from './links.js';
import type { CurveEstimand, Estimand } from './types.js';

/** How the update treats one kind of figure. Its link is the scale on which it is compared. */
export interface FigureKind extends Link {
  /** Of figures that determine each other, the one with the higher rank is left out. */
  rank: number;
  /** It describes who is in the study, and not their outcome. */
  isCaseMix: boolean;
  /** For a point on a subgroup's curve: which way that goes with time, and what estimates it. */
  curve?: { rises: boolean; estimator: string };
}

export const FIGURE_KINDS: Record<Estimand['kind'], FigureKind> = {
  mean: { ...LINKS.identity, rank: 0, isCaseMix: true },
  coefficient: { ...LINKS.identity, rank: 1, isCaseMix: false },
  /** ℓ(S) = log(−log S) */
  survival: {
    link: (survival) => Math.log(-Math.log(survival)),
    inverse: (linked) => Math.exp(-Math.exp(linked)),
    linkSlope: (survival) => 1 / (survival * Math.log(survival)),
    rank: 2,
    isCaseMix: false,
    curve: { rises: false, estimator: 'Kaplan–Meier' },
  },
  /** ℓ(1 − F) */
  incidence: { ...LINKS.cloglog, rank: 2, isCaseMix: false, curve: { rises: true, estimator: 'Aalen–Johansen' } },
};

export const isOnCurve = (estimand: Estimand): estimand is CurveEstimand =>
  FIGURE_KINDS[estimand.kind].curve !== undefined;

export const { link: logMinusLog, linkSlope: logMinusLogSlope } = FIGURE_KINDS.survival;
