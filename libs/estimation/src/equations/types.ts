/** An internal study as the general update needs it. `internalFit` makes one, and so can your own estimator. */
export interface InternalEstimate<Row> {
  /** Whatever `g` needs of each of the n rows. */
  rows: Row[];
  /** The names of θ. */
  terms: string[];
  /** θ̃ */
  estimate: number[];
  /** n × p. Row i is φᵢ, scaled so that θ̃ − θ is about the mean of φ. */
  influence: number[][];
  /** The model-based covariance of θ̃. Without it, the sandwich is used. */
  covariance?: number[][];
  /** Other internal estimates that `g` uses, such as the baseline hazard at some times, with their influence. */
  eta?: { estimate: number[]; influence: number[][] };
}

export interface EquationParameters {
  /** The internal coefficients. */
  theta: number[];
  /** The other internal estimates. */
  eta: number[];
  /** The study's unreported parameters. */
  pi: number[];
  /** The study's reported figures. */
  beta: number[];
}

/** An external study, linked to the internal one by E[g(X; θ, η, π, β)] = 0. */
export interface EquationStudy<Row> {
  name: string;
  /** β̃ */
  beta: number[];
  /** Of β̃; or `population`, if the figures are exact. */
  covariance: number[][] | 'population';
  /** Starting values for π, of about the right size. */
  pi?: number[];
  /** One row's value of each equation. There must be more equations than entries of π. */
  g(row: Row, parameters: EquationParameters): number[];
  /** One row's derivatives, an array for each equation. Those left out are taken by central differences. */
  derivatives?: {
    [Name in keyof EquationParameters]?: (row: Row, parameters: EquationParameters) => number[][];
  };
}
