import { Matrix } from 'ml-matrix';
import { cached, InputError, within } from '#common';
import { fittedBaseline } from '../consortium/baseline.js';
import { inOwnTerms } from '../fits/conditioning.js';
import { fitModel, requireVariation, rowCount, survivalOutcome, type ModelFit } from '../fits/fit-model.js';
import type { Estimates } from '../fits/fit.js';
import { productLimit, type ProductLimit } from '../fits/product-limit.js';
import { minus, product, sum } from '../rows/columns.js';
import { populationCovariance, samplingCovariance } from '../rows/covariance.js';
import { onRows } from '../rows/part.js';
import { transformed, type Component } from '../rows/row-vectors.js';
import type { CurveEstimand, Design, Estimand, EstimandOf, Sample } from '../types.js';

/** A figure as some rows give it, with each row's influence u. */
export interface ObservedFigure extends Component {
  estimate: number;
  /** For a point on a curve. */
  curve?: Omit<ProductLimit, 'influence'>;
}

export function requireMembers({ members, label }: CurveEstimand): void {
  if (members.includes(1)) return;
  throw new InputError('empty-subgroup', `The subgroup of "${label}" has no rows. Check its condition, or remove it.`, {
    variable: label,
  });
}

/** Computes figures from a sample's observed outcome. Each figure and each reduced model is computed once. */
export class Observer {
  /** By reduced model. A caller that already knows a fit may add it. */
  readonly fits = new Map<Design, Estimates>();
  private readonly wholeFits = new Map<Design, ModelFit>();
  private readonly figures = new Map<Estimand, ObservedFigure & { id: number }>();
  private readonly covariances = new Map<string, Matrix>();

  constructor(
    readonly sample: Sample,
    readonly weights?: Float64Array,
  ) {}

  fit({ design, formula }: EstimandOf<'coefficient'>): Estimates {
    const { sample, weights } = this;
    const fit = (own: Sample, ownWeights?: Float64Array): Estimates =>
      inOwnTerms(fitModel(own, design, { weights: ownWeights }));
    return cached(this.fits, design, () => within(formula, () => onRows(sample, design.rows, weights, fit)));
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
    switch (estimand.kind) {
      case 'coefficient': {
        if (estimand.time !== undefined) {
          const { sample, weights } = this;
          const { design, formula, time } = estimand;
          const fit = cached(this.wholeFits, design, () =>
            within(formula, () => fitModel(sample, design, { weights })),
          );
          return fittedBaseline(sample, fit, design, time);
        }
        const { coefficients, influence } = this.fit(estimand);
        return { estimate: coefficients[estimand.column], vectors: influence, index: estimand.column };
      }
      case 'mean': {
        const { values } = estimand;
        // Measured from the first value, a constant column comes out as exact zeros.
        const estimate = values[0] + sum(product(minus(values, values[0]), this.weights)) / values.length;
        return { estimate, vectors: { columns: [minus(values, estimate)] }, index: 0 };
      }
      case 'survival': {
        const { influence, ...curve } = this.follow(estimand);
        return { estimate: curve.survival, vectors: transformed(influence, new Matrix([[-1]])), index: 0, curve };
      }
      case 'incidence': {
        const { influence, ...curve } = this.follow(estimand);
        return { estimate: curve.incidence, vectors: influence, index: 0, curve };
      }
    }
  }

  private follow(estimand: CurveEstimand): ProductLimit {
    requireMembers(estimand);
    return productLimit(survivalOutcome(this.sample), estimand.members, estimand.time, this.weights);
  }
}

/** Refuses a point on a curve that these rows cannot give. */
export function requireUsable({ kind, label }: Estimand, { estimate, curve }: ObservedFigure): void {
  if (!curve) return;
  const fail = (code: string, problem: string): never => {
    throw new InputError(code, `"${label}": ${problem}`, { variable: label });
  };
  if (curve.interrupted) {
    fail(
      'empty-risk-set',
      `the risk set is empty at or before that time, while others have yet to enter, so ${kind} cannot be followed across. Start the time scale later, or choose another time.`,
    );
  }
  if (curve.survival === 0) fail('survival-out-of-range', 'survival is 0, as nobody is left. Choose an earlier time.');
  if (!curve.followed)
    fail('time-past-follow-up', "the time is past the subgroup's last follow-up. Choose an earlier one.");
  if (curve.incidence === 0) {
    fail(
      'time-before-first-event',
      `${kind} is ${estimate}, as the time is before the subgroup's first event. Choose a later one.`,
    );
  }
}

/** A site's figures and their joint sandwich covariance. */
export function summarize(sample: Sample, estimands: Estimand[]): { estimates: number[]; covariance: number[][] } {
  requireVariation(sample);
  const observer = new Observer(sample, sample.sampling?.weights);
  const figures = estimands.map((estimand) => {
    const figure = observer.observe(estimand);
    requireUsable(estimand, figure);
    return figure;
  });
  return {
    estimates: figures.map(({ estimate }) => estimate),
    covariance: samplingCovariance(figures, sample.sampling).div(rowCount(sample.outcome)).to2DArray(),
  };
}
