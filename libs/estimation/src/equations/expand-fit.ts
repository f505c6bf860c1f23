import { Matrix } from 'ml-matrix';
import { dot } from '../algebra/dense.js';
import { addHazardInfluence, baselineHazard } from '../constraints/baseline-hazard.js';
import type { CoxFit } from '../fits/cox.js';
import type { ModelFit } from '../fits/fit-model.js';
import { eventsBy } from '../fits/risk-sets.js';
import { linearPredictor } from '../kernels/linear-predictor.js';
import { scatter, zeros } from '../rows/columns.js';
import { materialized, reordered } from '../rows/row-vectors.js';
import { invalidEquations } from './estimating-function.js';
import type { InternalEstimate } from './types.js';

function byRow(columns: Float64Array[]): number[][] {
  return Array.from(columns[0], (_, i) => columns.map((column) => column[i]));
}

/** Λ(t) for a row of zeros with no offset, and each row's whole influence on it. The fit itself works on centred columns. */
function hazardAtZero(fit: CoxFit, phi: Float64Array[], time: number): { estimate: number; influence: Float64Array } {
  const { sets, columns, risk } = fit.likelihood;
  const { design, coefficients } = fit;
  if (design.strata) throw invalidEquations('`hazardTimes` needs one baseline hazard, and strata() gives several.');
  if (eventsBy(sets, time) === 0 || !(time <= sets.time[risk.length - 1] + sets.timeTolerance)) {
    throw invalidEquations(`The hazard time ${time} must lie between the first event and the last follow-up.`);
  }
  const row = sets.order[0];
  const first = design.columns.map((column) => column[row]);
  const scale = risk[0] * Math.exp(-dot(coefficients, first) - (design.offset?.[row] ?? 0));
  const [baseline] = baselineHazard(fit, time);
  const { cumulative, meanCovariates } = baseline;
  const influence = zeros(risk.length);
  addHazardInfluence(fit, baseline, 1, 0, influence);
  const slopes = meanCovariates.map((mean, j) => -mean - cumulative * (first[j] - columns[j][0]));
  const total = linearPredictor(phi, slopes, scatter(influence, sets.order), new Float64Array(risk.length));
  return { estimate: scale * cumulative, influence: total.map((value) => scale * value) };
}

/** A built-in fit in the form that the general update takes. Each row is its row of the design matrix. */
export function expandFit(fit: ModelFit, hazardTimes: number[]): InternalEstimate<number[]> {
  if (fit.kind !== 'glm' && fit.kind !== 'cox') {
    throw invalidEquations(
      '`internalFit` takes a linear, logistic, Poisson or Cox model, with no `competing`. Use `fit`.',
    );
  }
  if (fit.basis)
    throw invalidEquations(
      'The terms are nearly collinear. Subtract a round number from a variable before taking its powers.',
    );
  const phi = materialized(reordered(fit.influence, undefined));
  const hazards = hazardTimes.map((time) => {
    if (fit.kind !== 'cox') throw invalidEquations('`hazardTimes` needs a Cox model.');
    return hazardAtZero(fit, phi, time);
  });
  return {
    rows: byRow(fit.design.columns),
    terms: fit.design.names,
    estimate: fit.coefficients,
    influence: byRow(phi),
    covariance: Matrix.div(fit.scaledCovariance, phi[0].length).to2DArray(),
    ...(hazards.length > 0 && {
      eta: {
        estimate: hazards.map(({ estimate }) => estimate),
        influence: byRow(hazards.map(({ influence }) => influence)),
      },
    }),
  };
}
