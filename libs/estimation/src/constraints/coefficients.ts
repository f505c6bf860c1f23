import type { Matrix } from 'ml-matrix';
import { InputError } from '#common';
import { inverseIfDefinite, select } from '../algebra/dense.js';
import type { Fit } from '../fits/fit.js';
import { fitGlm, meanSlope, type GlmFit } from '../fits/glm.js';
import { crossProduct } from '../kernels/cross-product.js';
import { crossMoment, materialized, reordered, transformed, weighted } from '../rows/row-vectors.js';
import { TOLERANCE } from '../tolerances.js';
import type { Design } from '../types.js';
import type { Constraint } from './constraint.js';

/** One constraint for each coefficient of a reduced linear, logistic or Poisson model, fitted to the internal μ. */
export function reducedGlmConstraints(internal: GlmFit, design: Design, weights?: Float64Array): Constraint[] {
  const reduced = fitGlm(internal.model, design, internal.mean, { weights });
  // Where W is part of X, mean(μ′WXᵀ) is already in the internal information.
  const places = design.columns.map((column) => internal.design.columns.indexOf(column));
  const moment =
    weights || places.includes(-1)
      ? crossProduct(design.columns, internal.design.columns, meanSlope(internal), weights).div(internal.mean.length)
      : select(internal.information, places);
  const slopes = reduced.bread.mmul(moment);
  const vectors = weighted(reduced.influence, weights);
  return reduced.coefficients.map((predicted, index) => ({ predicted, slope: slopes.getRow(index), vectors, index }));
}

/**
 * One constraint for each coefficient of a reduced Cox model, fitted to the internal rows. It has no closed form in θ,
 * so B is the regression of its influence ψ on φ, and r is what that leaves. `influenceMoment` is mean(φφᵀ).
 */
export function reducedCoxConstraints(
  internal: Fit,
  influenceMoment: Matrix,
  reduced: Fit,
  weights?: Float64Array,
): Constraint[] {
  const precision = inverseIfDefinite(influenceMoment, TOLERANCE.singular);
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
