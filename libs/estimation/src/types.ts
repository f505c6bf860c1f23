export type GlmModel = 'linear' | 'logistic' | 'poisson';
export type Model = GlmModel | 'cox' | 'risk-ratio' | 'ordinal' | 'fine-gray';
export type Ties = 'breslow' | 'efron';

/** An n × p model matrix by columns. Nothing in this library writes to it. */
export interface Design {
  names: string[];
  columns: Float64Array[];
  /** The formula term that each column belongs to. */
  termOf?: string[];
  offset?: Float64Array;
  /** Each row's stratum, from 0. Cox models only. */
  strata?: Int32Array;
  /** Where the model is of a subgroup: the rows of the sample that its columns hold. */
  rows?: Int32Array;
}

export interface ValueOutcome {
  kind: 'value';
  values: Float64Array;
  /** Where the values are the ranks of an ordered outcome, from 0: their names. */
  labels?: string[];
}

export interface SurvivalOutcome {
  kind: 'survival';
  /** Where rows enter late: each is at risk after this time. */
  entry?: Float64Array;
  time: Float64Array;
  status: Uint8Array;
  /** Where events compete: the rows that end in a competing one. Their `status` is 0. */
  competing?: Uint8Array;
}

export type Outcome = ValueOutcome | SurvivalOutcome;

/** How rows were drawn, where that was not simply at random. */
export interface Sampling {
  /** w, of mean one; and what they added up to before. */
  weights?: Float64Array;
  totalWeight: number;
  /** What multiplies each row's influence in a covariance, where that is not `weights`. */
  varianceWeights?: Float64Array;
  /** Pairs of rows whose cross products are added to a covariance, as noise. */
  crossings?: [first: number, second: number, sign: number][];
  /** Each row's cluster, from 0. Without it, each row is a cluster. */
  clusters?: Int32Array;
  clusterCount: number;
  /** Each cluster's stratum, from 0; and each stratum's count of clusters, which is at least two. */
  strata?: Int32Array;
  stratumSizes: number[];
}

/** A study's rows, as far as every model on them agrees. */
export interface Sample {
  model: Model;
  ties: Ties;
  penalty?: 'firth';
  outcome: Outcome;
  sampling?: Sampling;
}

/** What a figure estimates, in terms of one study's rows. Figures of one reduced model share its `design` object. */
export type Estimand =
  /** With a `time`, it is the model's log cumulative baseline hazard by then. */
  | { kind: 'coefficient'; label: string; formula: string; design: Design; column: number; time?: number }
  | { kind: 'survival'; label: string; members: Uint8Array; time: number }
  | { kind: 'incidence'; label: string; members: Uint8Array; time: number }
  | { kind: 'mean'; label: string; values: Float64Array; ofOutcome?: boolean };

export type EstimandOf<Kind extends Estimand['kind']> = Extract<Estimand, { kind: Kind }>;

/** A point on a subgroup's curve. */
export type CurveEstimand = EstimandOf<'survival' | 'incidence'>;

export interface ChiSquareTest {
  statistic: number;
  df: number;
  p: number;
}

export interface Estimate {
  estimate: number;
  se: number;
}
