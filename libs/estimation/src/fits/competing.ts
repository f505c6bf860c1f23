// Where events compete, the event and its competitors each have a Cox model, and θ holds the coefficients of both.
import { Matrix } from 'ml-matrix';
import { product } from '../rows/columns.js';
import { reordered } from '../rows/row-vectors.js';
import type { Design } from '../types.js';
import type { CoxFit } from './cox.js';
import type { Fit } from './fit.js';

type Cause = CoxFit & { basis?: Matrix };

export interface CompetingFit extends Fit {
  kind: 'competing';
  design: Design;
  /** The event's own model, and that of the others. */
  causes: [Cause, Cause];
  basis?: Matrix;
}

export function joinCauses(event: Cause, others: Cause): CompetingFit {
  const causes: CompetingFit['causes'] = [event, others];
  const p = event.coefficients.length;
  const diagonal = (blockOf: (cause: Cause) => Matrix | undefined): Matrix =>
    causes.reduce(
      (all, cause, k) => all.setSubMatrix(blockOf(cause) ?? Matrix.eye(p), k * p, k * p),
      new Matrix(2 * p, 2 * p),
    );
  const { order } = event.influence;
  const columns = causes
    .map(({ influence }) => reordered(influence, order))
    .flatMap(({ columns: own, factor }) => own.map((column) => product(column, factor)));
  return {
    kind: 'competing',
    design: event.design,
    causes,
    coefficients: causes.flatMap(({ coefficients }) => coefficients),
    // The partial likelihood is a product over causes, so under the model their estimates are independent.
    scaledCovariance: diagonal(({ scaledCovariance }) => scaledCovariance),
    influence: { columns, transform: diagonal(({ influence }) => influence.transform), order },
    basis: (event.basis ?? others.basis) && diagonal(({ basis }) => basis),
  };
}
