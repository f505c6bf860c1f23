import { InputError } from '#common';
import { inverseIfDefinite, select } from '../algebra/dense.js';
import { conditioned, inOwnTerms } from '../fits/conditioning.js';
import type { Estimates, Fit } from '../fits/fit.js';
import { fitGlm, meanSlope, type GlmFit } from '../fits/glm.js';
import { linearPredictor } from '../kernels/linear-predictor.js';
import { crossProduct } from '../kernels/cross-product.js';
import { gather } from '../rows/columns.js';
import { Part } from '../rows/part.js';
import { crossMoment, materialized, reordered, transformed, weighted } from '../rows/row-vectors.js';
import { TOLERANCE } from '../tolerances.js';
import type { Design } from '../types.js';
import type { Constraint } from './constraint.js';

/**
 * One constraint for each coefficient of a reduced linear, logistic or Poisson model, fitted to the internal μ. Where
 * its columns are among the full model's, Wᵀμ = Wᵀy, so this is also its fit to the `observed` outcome.
 */
export function reducedGlmConstraints(
  internal: GlmFit,
  design: Design,
  weights?: Float64Array,
): { constraints: Constraint[]; observed?: Estimates } {
  const part = design.rows && new Part(design.rows, internal.mean.length, weights);
  const inPart = (column: Float64Array): Float64Array => (part ? gather(column, part.rows) : column);
  const options = { weights: part ? part.weights : weights };
  const fit = conditioned(design, false, (own) => fitGlm(internal.model, own, inPart(internal.mean), options));
  const { coefficients, influence } = inOwnTerms(fit);
  const { residual } = fit;
  const bread = fit.basis ? fit.basis.mmul(fit.bread) : fit.bread;
  const n = residual.length;
  const places = fit.design.columns.map((column) => internal.design.columns.indexOf(column));
  const nested = !weights && !part && !places.includes(-1);
  const slope = nested ? undefined : meanSlope(internal);
  const slopes = bread.mmul(
    nested
      ? select(internal.information, places)
      : crossProduct(
          fit.design.columns,
          internal.design.columns.map(inPart),
          slope && inPart(slope),
          options.weights,
        ).div(n),
  );
  const vectors = weighted(part ? part.spread(influence) : influence, weights);
  const constraints = coefficients.map((predicted, index) => ({
    predicted,
    slope: slopes.getRow(index),
    vectors,
    index,
  }));
  if (!nested) return { constraints };
  const factor = linearPredictor([residual], [1], internal.residual, new Float64Array(n));
  return { constraints, observed: { coefficients, influence: { ...influence, factor } } };
}

/** Constraints on estimates from the observed outcome, whose whole influence ψ stands for r. */
export function observedConstraints(
  { coefficients, influence }: Estimates,
  p: number,
  factors?: Float64Array,
): Constraint[] {
  const vectors = weighted(influence, factors);
  return coefficients.map((predicted, index) => ({ predicted, slope: new Array<number>(p).fill(0), vectors, index }));
}

/**
 * The same for the model-based form, which needs r and B apart. A reduced Cox model has no closed form in θ, so B is the
 * regression of ψ on φ, and r is what that leaves.
 */
export function regressedConstraints(internal: Fit, reduced: Estimates, weights?: Float64Array): Constraint[] {
  const precision = inverseIfDefinite(crossMoment(internal.influence, internal.influence), TOLERANCE.singular);
  if (!precision) throw new InputError('too-few-events', 'There are too few internal events to use hazard ratios.');
  const total = reordered(weighted(reduced.influence, weights), internal.influence.order);
  const slopes = crossMoment(total, internal.influence).mmul(precision);
  const own = materialized(total);
  const columns = materialized(transformed(internal.influence, slopes)).map((explained, j) => {
    for (let i = 0; i < explained.length; i++) explained[i] = own[j][i] - explained[i];
    return explained;
  });
  const vectors = { columns, order: total.order };
  return reduced.coefficients.map((predicted, index) => ({
    predicted,
    slope: slopes.getRow(index),
    vectors,
    index,
    direct: { vectors: total, index },
  }));
}
