import { Matrix } from 'ml-matrix';
import { within } from '#common';
import { covarianceProblem } from '../algebra/covariance.js';
import { dot, inverseIfDefinite, sandwich, symmetrized } from '../algebra/dense.js';
import { linearPredictor } from '../kernels/linear-predictor.js';
import { summaryOf, type Moments, type Variance } from '../moments.js';
import { minus, sum } from '../rows/columns.js';
import { crossMoment } from '../rows/row-vectors.js';
import { TOLERANCE } from '../tolerances.js';
import type { Estimate } from '../types.js';
import type { StudySystem, UpdateOptions } from '../update/problem.js';
import { shifted, update, type StudyOutcome, type Update } from '../update/update.js';
import { EstimatingFunction, invalidEquations } from './estimating-function.js';
import type { EquationStudy, InternalEstimate } from './types.js';

export interface EquationUpdate extends Update {
  studies: (StudyOutcome & { pi: Estimate[]; beta: Estimate[] })[];
}

function rootMeanSquare(column: Float64Array): number {
  return Math.sqrt(dot(column, column) / column.length);
}

function influenceColumns(name: string, influence: number[][], estimate: number[], n: number): Float64Array[] {
  const wellFormed = (row: number[]): boolean => row.length === estimate.length && row.every(Number.isFinite);
  if (influence.length !== n || !influence.every(wellFormed) || !wellFormed(estimate)) {
    throw invalidEquations(
      `${name} must have ${n} rows of ${estimate.length} finite numbers, one for each finite estimate.`,
    );
  }
  return estimate.map((_, j) => {
    const column = Float64Array.from(influence, (row) => row[j]);
    // A mean of a tenth of a standard error is more than any solved estimating equation leaves.
    if (Math.abs(sum(column) / n) > (0.1 * rootMeanSquare(column)) / Math.sqrt(n)) {
      throw invalidEquations(`Column ${j + 1} of ${name} must average to zero. Evaluate it at the converged estimate.`);
    }
    return column;
  });
}

function covarianceMatrix(rows: number[][], size: number): Matrix {
  const problem = covarianceProblem(rows, size, 'definite');
  if (problem) throw invalidEquations(`The covariance matrix ${problem}.`);
  return new Matrix(rows);
}

interface Linearized {
  system: Omit<StudySystem, 'rows'>;
  pi: number[];
  /** ψ: each row's whole influence on the means of g, directly and through θ̃ and η̃. */
  influence: Float64Array[];
}

function linearize<Row>(
  study: EquationStudy<Row>,
  internal: InternalEstimate<Row>,
  phi: Float64Array[],
  eta: Float64Array[],
): Linearized {
  const n = internal.rows.length;
  const size = study.beta.length;
  if (size === 0) throw invalidEquations('`beta` needs at least one reported figure.');
  const start = { theta: internal.estimate, eta: internal.eta?.estimate ?? [], pi: study.pi ?? [], beta: study.beta };
  const g = new EstimatingFunction(study, internal.rows, start);
  const parameters = g.fitNuisance(start);
  const reportedCovariance =
    study.covariance === 'population' ? new Matrix(size, size) : covarianceMatrix(study.covariance, size);

  const thetaSlope = g.slope(parameters, 'theta', phi.map(rootMeanSquare));
  const etaSlope = g.slope(parameters, 'eta', eta.map(rootMeanSquare));
  const columns = g.columns(parameters);
  const gap = columns.map((column) => sum(column) / n);
  const influence = columns.map((column, k) =>
    linearPredictor(
      [...phi, ...eta],
      [...thetaSlope.getRow(k), ...etaSlope.getRow(k)],
      minus(column, gap[k]),
      new Float64Array(n),
    ),
  );
  const reportedSlope = g.slope(
    parameters,
    'beta',
    reportedCovariance.diag().map((variance) => Math.sqrt(n * variance)),
  );
  const nuisanceSlope = start.pi.length > 0 ? g.nuisanceSlope(parameters) : undefined;
  const figures = gap.map((_, k) => `equation ${k + 1}`);
  return { system: { gap, reportedSlope, reportedCovariance, nuisanceSlope, figures }, pi: parameters.pi, influence };
}

/**
 * The update for any estimating function. B is the regression of ψ on φ, and r what that leaves. For the paper's
 * functions, which are free of the outcome, that tends to its derivative; and it stays right when g uses the outcome.
 */
export function updateWithEquations<Row>(
  internal: InternalEstimate<Row>,
  studies: EquationStudy<Row>[],
  options: UpdateOptions & { variance: Variance },
): EquationUpdate {
  const { rows, estimate, terms, covariance } = internal;
  const [n, p] = [rows.length, estimate.length];
  if (p === 0 || terms.length !== p || n <= p)
    throw invalidEquations('`terms` must name each `estimate`, and `rows` must outnumber them.');
  const phi = { columns: influenceColumns('`influence`', internal.influence, estimate, n) };
  const eta = internal.eta ? influenceColumns('`eta.influence`', internal.eta.influence, internal.eta.estimate, n) : [];
  const influenceMoment = symmetrized(crossMoment(phi, phi));
  const precision = inverseIfDefinite(influenceMoment, TOLERANCE.singular);
  if (!precision) throw invalidEquations('The columns of `influence` are collinear, so θ is not identified.');

  const linearized = studies.map((study) =>
    within(`Study "${study.name}"`, () => linearize(study, internal, phi.columns, eta)),
  );
  const psi = { columns: linearized.flatMap(({ influence }) => influence) };
  const none = psi.columns.length === 0;
  const slopes = none ? new Matrix(0, p) : crossMoment(psi, phi).mmul(precision);
  const moments: Moments = {
    n,
    estimate,
    scaledCovariance: (covariance ? covarianceMatrix(covariance, p).mul(n) : influenceMoment).to2DArray(),
    influenceMoment: influenceMoment.to2DArray(),
    slopes: slopes.to2DArray(),
    constraintMoment: none ? [] : crossMoment(psi, psi).sub(sandwich(slopes, influenceMoment)).to2DArray(),
    crossMoment: new Matrix(slopes.rows, p).to2DArray(),
  };
  let next = 0;
  const updated = update(
    summaryOf(moments, options.variance),
    linearized.map(({ system }) => ({ ...system, rows: system.gap.map(() => next++) })),
    options,
  );
  return {
    ...updated,
    studies: updated.studies.map((outcome, m) => ({
      ...outcome,
      pi: linearized[m].pi.map((value, j) => shifted(value, outcome.nuisanceShifts[j])),
      beta: studies[m].beta.map((value, j) => shifted(value, outcome.reportedShifts[j])),
    })),
  };
}
