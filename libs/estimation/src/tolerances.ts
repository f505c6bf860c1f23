// Every threshold of the estimator and of its warnings. None depends on the units of the data.

/** Where arithmetic ends. */
export const TOLERANCE = {
  /** Newton's method stops when its next step would move the linear predictor by less than this (root mean square). */
  convergence: 1e-9,
  /** The same for a fit to a few rows that only starts another: what is left after that step is below its sampling error. */
  roughStep: 0.1,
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
  /** The share of a constraint's variance that a shared basis may leave out: while it is empty, and at its budget. */
  basisRemainder: [1e-9, 1e-3],
  /** The grid of ν is fine enough when its odd and its even points give averages this close. */
  quadrature: 1e-3,
  /** Times are tied when they differ by less than this share of the mean distinct time, as in R's `survival`. */
  tiedTimes: Math.sqrt(Number.EPSILON),
  /** The most Newton steps, and the most halvings of one. */
  iterations: 100,
  halvings: 40,
  /** Below this mean square change of the linear predictor, a step's gain is lost in rounding. */
  nearMaximum: 1e-10,
  /** Halley's method cubes its error, so after a step this small it is near working precision. */
  lastCubicStep: 1e-4,
  /** A central difference's step, as a share of the parameter's scale. */
  differenceStep: 1e-6,
  /** Residuals or gaps this small, on their own scale, are rounding error. */
  exactFit: 1e-12,
  /** So is a difference that is this share of what it was taken from. */
  cancellation: 1e-13,
  /** A study's own parameter is not identified when elimination leaves this share of its slope. */
  pivot: 1e-8,
  /** How far a given covariance matrix may be from symmetric, and from positive, as correlations. */
  symmetry: 1e-9,
  negativeEigenvalue: 1e-6,
  /** A robust standard error is none when it is this share of the model-based one. */
  vanishingError: 1e-6,
  /** Where the log weight of ν is this far below its peak, nothing is left to count. */
  negligibleLogWeight: 21,
  /** Sites that leave a term with the information of fewer patients than this cannot estimate it. */
  fewestPatients: 1e-4,
} as const;

/** Where a figure is left out, a study refused, or a warning given. */
export const THRESHOLD = {
  /** The level of diagnostic tests. */
  significance: 0.05,
  /** The chance of calling any study an outlier, when all differ alike. */
  outlyingStudy: 0.01,
  /** The lower 95% limit of the prior for ν. */
  leastUsualSize: 20,
  /** The internal events needed between two times of one subgroup, for the model to tell them apart. */
  eventsBetweenTimes: 5,
  eventsPerTerm: 10,
  /** Below this, a normal 95% interval covers less than 94% of the time. */
  residualDf: 30,
  rowsInSubgroup: 20,
  rowsAtLevel: 10,
  /** A disclosure policy refuses fewer, so the pipeline never gives a result that lacks this warning. */
  rowsAtSite: 5,
  /** The effective size of a case mix, as a share of the internal rows and as a count. */
  weightedRows: { share: 0.25, count: 30 },
  /** How far, in standard deviations, a mean that the others determine may be from what they imply. */
  impliedMean: 0.05,
  /** How far sampling weights may add up from the size of the study that they stand for. */
  weightSum: 0.1,
  /** How far an estimate may be from the middle of its interval, as a share of the width. Rounding stays below it. */
  offCentre: 0.1,
  /** Ratios, either way: robust to model-based errors; a typed error to what N implies; a baseline to the internal one. */
  robustErrorRatio: 1.25,
  typedErrorRatio: 3,
  baselineRatio: 4,
  /** The same for one patient's standard error at one site, to that at the others. */
  siteErrorRatio: 4,
  /** Without central rows: how far, in standard deviations, case mix can be allowed for to first order. */
  caseMixDistance: 1,
  /** Rounds end when the common slopes move by less than the first, in standard errors. The second is warned of. */
  settledMove: 0.01,
  unsettledMove: 1,
  /** One round is warned of with this many sites, if their bias may reach this many standard errors. */
  manySites: 5,
  smallSiteBias: 1,
  usualEventShare: 0.15,
} as const;
