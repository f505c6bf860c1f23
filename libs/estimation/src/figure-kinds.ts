import type { Estimand } from './types.js';

/** How the update treats one kind of figure. */
interface FigureKind {
  /** To the scale on which it is compared; back; and the derivative of the first. */
  link(value: number): number;
  inverse(linked: number): number;
  linkSlope(value: number): number;
  /** Of figures that determine each other, the one with the higher rank is left out. */
  rank: number;
  /** It describes who is in the study, and not their outcome. */
  isCaseMix: boolean;
}

const AS_IT_STANDS = { link: (value: number) => value, inverse: (value: number) => value, linkSlope: () => 1 };

export const FIGURE_KINDS: Record<Estimand['kind'], FigureKind> = {
  mean: { ...AS_IT_STANDS, rank: 0, isCaseMix: true },
  coefficient: { ...AS_IT_STANDS, rank: 1, isCaseMix: false },
  /** ℓ(S) = log(−log S) */
  survival: {
    link: (survival) => Math.log(-Math.log(survival)),
    inverse: (linked) => Math.exp(-Math.exp(linked)),
    linkSlope: (survival) => 1 / (survival * Math.log(survival)),
    rank: 2,
    isCaseMix: false,
  },
};

export const { link: logMinusLog, linkSlope: logMinusLogSlope } = FIGURE_KINDS.survival;
