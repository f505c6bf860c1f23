/** A scale on which a bounded quantity is nearly normal. */
export interface Link {
  /** To the scale; back; and the derivative of the first. */
  link(value: number): number;
  inverse(linked: number): number;
  linkSlope(value: number): number;
}

const capped = (value: number): number => Math.exp(Math.min(value, 700));

export const LINK_NAMES = ['identity', 'logit', 'log', 'cloglog'] as const;
export type LinkName = (typeof LINK_NAMES)[number];

export const LINKS: Record<LinkName, Link> = {
  identity: { link: (value) => value, inverse: (linked) => linked, linkSlope: () => 1 },
  logit: {
    link: (share) => Math.log(share / (1 - share)),
    inverse: (linked) => 1 / (1 + Math.exp(-linked)),
    linkSlope: (share) => 1 / (share * (1 - share)),
  },
  log: { link: Math.log, inverse: capped, linkSlope: (value) => 1 / value },
  cloglog: {
    link: (risk) => Math.log(-Math.log1p(-risk)),
    inverse: (linked) => -Math.expm1(-capped(linked)),
    linkSlope: (risk) => -1 / ((1 - risk) * Math.log1p(-risk)),
  },
};
