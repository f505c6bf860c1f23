/** Every numerical threshold. None depends on the units of the data. */
export const TOLERANCE = {
  /** Newton's method stops when its next step would move the linear predictor by less than this (root mean square). */
  convergence: 1e-9,
  /** A column is collinear when the earlier ones leave less than this share of it unexplained; six digits survive. */
  collinear: 1e-10,
  /** A figure is redundant when the earlier ones leave less than this share of its variance unexplained. */
  redundant: 1e-9,
  /** Below this share, a matrix is singular to working precision. */
  singular: 1e-14,
  /** An estimate is running off to infinity when its variance has grown by this factor since the first iteration. */
  divergence: 1e9,
  /** A step that grows a variance by more than this has overshot onto a flat part of the likelihood. */
  overshoot: 1e3,
  /** Like studies are pooled only while none is this many times more precise than the internal one. */
  poolable: 1e6,
  /** The grid of ν is fine enough when its odd and its even points give averages this close. */
  quadrature: 1e-3,
  /** Times are tied when they differ by less than this share of the mean distinct time, as in R's `survival`. */
  tiedTimes: Math.sqrt(Number.EPSILON),
} as const;
