// Estimates with their covariance, the one delta method, and the one function that makes an interval.
import { LINKS, quantile975, twoSidedP, type Estimate, type LinkName } from '#estimation';
import type { Coefficient } from '#protocol';

/** A function of the estimates: its value, and its derivative in those on which it depends, by their place. */
export interface Quantity {
  value: number;
  gradient: [place: number, slope: number][];
}

/** With `df`, limits and p-values are Student's. */
export type Uncertain = Estimate & Pooling;
type Pooling = Pick<Inference, 'df' | 'missingInformation'>;
export type Inference = Coefficient['internal'];
export type Limits = Pick<Inference, 'estimate' | 'lower' | 'upper'>;

/** θ, and the targets that were updated with it. */
export class Fitted {
  /** `names` are the terms and then the targets. `pooled` is for estimates from imputed copies. */
  constructor(
    readonly names: string[],
    readonly estimates: number[],
    readonly covariance: number[][],
    private readonly pooled?: (gradient: Quantity['gradient'], variance: number) => Pooling,
  ) {}

  /** `offset`, plus `row` times the coefficients from `first` on, plus the target of a name. */
  linear({ row = [], first = 0, offset = 0, target }: Linear): Quantity {
    const gradient = row.map((weight, j): [number, number] => [first + j, weight]);
    if (target !== undefined) gradient.push([this.placeOf(target), 1]);
    return {
      value: gradient.reduce((total, [place, weight]) => total + weight * this.estimates[place], offset),
      gradient,
    };
  }

  /** The delta method. */
  withError({ value, gradient }: Quantity): Uncertain {
    let variance = 0;
    for (const [i, slope] of gradient)
      for (const [j, other] of gradient) variance += slope * other * this.covariance[i][j];
    return {
      estimate: value,
      se: Math.sqrt(Math.max(variance, 0)),
      ...this.pooled?.(gradient, variance),
    };
  }

  named(target: string): Uncertain {
    return this.withError(this.linear({ target }));
  }

  select(names: string[]): { estimates: number[]; covariance: number[][] } {
    const places = names.map((name) => this.placeOf(name));
    return {
      estimates: places.map((place) => this.estimates[place]),
      covariance: places.map((i) => places.map((j) => this.covariance[i][j])),
    };
  }

  private placeOf(name: string): number {
    const place = this.names.indexOf(name);
    if (place < 0) throw new RangeError(`No estimate is named "${name}".`);
    return place;
  }
}

export interface Linear {
  row?: number[];
  first?: number;
  offset?: number;
  target?: string;
}

/** From the internal rows alone, and with every study. */
export interface Both {
  internal: Fitted;
  integrated: Fitted;
}

/** Something of the integrated estimates, with the same of the internal ones under `internal`. */
export function ofBoth<T>({ internal, integrated }: Both, derive: (fitted: Fitted) => T): T & { internal: T } {
  return { ...derive(integrated), internal: derive(internal) };
}

const chained = ({ gradient }: Quantity, value: number, slope: number): Quantity => ({
  value,
  gradient: gradient.map(([place, own]) => [place, slope * own]),
});

export function linked(quantity: Quantity, name: LinkName): Quantity {
  const { link, linkSlope } = LINKS[name];
  return chained(quantity, link(quantity.value), linkSlope(quantity.value));
}

export function unlinked(quantity: Quantity, name: LinkName): Quantity {
  const value = LINKS[name].inverse(quantity.value);
  return chained(quantity, value, 1 / LINKS[name].linkSlope(value));
}

export const multiplied = (quantity: Quantity, factor: number): Quantity =>
  chained(quantity, factor * quantity.value, factor);

export const difference = (first: Quantity, second: Quantity): Quantity => ({
  value: first.value - second.value,
  gradient: [...first.gradient, ...multiplied(second, -1).gradient],
});

/** 95% limits. They are symmetric where the estimate is, and then taken through `scale`, which must rise. */
export function interval({ estimate, se, df }: Uncertain, scale = (value: number): number => value): Limits {
  const margin = quantile975(df) * se;
  return { estimate: scale(estimate), lower: scale(estimate - margin), upper: scale(estimate + margin) };
}

/** Each term's degrees of freedom, where its limits are Student's. */
export type Degrees = (number | undefined)[];

/** The terms' estimates under other assumptions. */
export const withLimits = (estimates: Estimate[], degrees: Degrees = []): (Limits & Estimate)[] =>
  estimates.map(({ estimate, se }, j) => ({ ...interval({ estimate, se, df: degrees[j] }), se }));

/** The same with the standard error, and the p-value against zero, both from before `scale`. */
export function inference(uncertain: Uncertain, scale?: (value: number) => number): Inference {
  const { estimate, lower, upper } = interval(uncertain, scale);
  const { se, df, missingInformation } = uncertain;
  return {
    estimate,
    se,
    lower,
    upper,
    p: twoSidedP(uncertain.estimate / se, df),
    ...(df !== undefined && { df, missingInformation }),
  };
}
