import { dot } from '../../algebra/dense.js';
import { chiSquareTest } from '../../distributions.js';
import type { Estimate } from '../../types.js';
import { withError } from '../coefficients.js';
import type { InternalSystem } from '../problem.js';
import type { StudyEstimates } from '../study-update.js';
import { Mixture, SizeWeights } from './size-weights.js';
import { factorize, forwardSolve, zeros, type Solution } from './solution.js';
import type { StudyGaps } from './study-gaps.js';

/** The system at one ν. */
export interface Node {
  solution: Solution;
  /** For each coefficient: √n(θ̂ − θ̃), n times its variance, and its loading on u after whitening. */
  coefficients(): { shifts: number[]; variances: number[]; whitened: number[][] };
}

/** One study's rows of S⁻¹ at one ν, which are all that it takes to leave the study out. */
class OwnRows {
  /** C⁻¹b / Var ε, by gap. */
  readonly whitened: number[][] = [];
  /** The Cholesky factor of its diagonal block, and its entries of S⁻¹d solved against that. */
  readonly factor: number[];
  readonly surprise: number[] = [];
  readonly logLikelihoodOfOthers: number;

  constructor({ gaps }: StudyGaps, first: number, solution: Solution) {
    const size = gaps.length;
    this.factor = zeros(size * size);
    for (let i = 0; i < size; i++) {
      const precision = solution.precisions[first + i];
      const own = solution.whiten(gaps[i].loading, precision);
      this.whitened.push(own);
      this.surprise.push(precision * gaps[i].gap - dot(own, solution.evidence));
      for (let j = 0; j <= i; j++) this.factor[i * size + j] = (i === j ? precision : 0) - dot(own, this.whitened[j]);
    }
    const logDeterminant = factorize(this.factor, size);
    forwardSolve(this.factor, this.surprise);
    this.logLikelihoodOfOthers = solution.logLikelihood + (dot(this.surprise, this.surprise) - logDeterminant) / 2;
  }
}

function estimatesOf(mixture: Mixture, n: number, origins?: number[]): Estimate[] {
  return mixture
    .moments()
    .map(({ mean, variance }, j) => withError((origins?.[j] ?? 0) + mean / Math.sqrt(n), variance / n));
}

/** β̂ − β̃ and then π̂ − π̃: each is the mean of an error given all gaps, averaged over ν. */
function companionShifts(study: StudyGaps, first: number, weights: SizeWeights, nodeAt: (x: number) => Node): Mixture {
  const { gaps } = study;
  const companions = study.companions();
  const mixture = new Mixture(companions.length);
  for (const { x, weight } of weights.nodes) {
    const { solution } = nodeAt(x);
    const { lambda, precisions } = solution;
    companions.forEach(({ loading, sampling, departure, withSampling, withDeparture, origin }, j) => {
      const unexplained = loading.slice();
      let mean = -origin;
      let variance = sampling + lambda * departure;
      for (let i = 0; i < gaps.length; i++) {
        const covariance = withSampling[i] + lambda * withDeparture[i];
        const slope = covariance * precisions[first + i];
        mean += slope * gaps[i].gap;
        variance -= slope * covariance;
        const own = gaps[i].loading;
        for (let k = 0; k < own.length; k++) unexplained[k] -= slope * own[k];
      }
      const whitened = solution.whiten(unexplained);
      mixture.add(j, weight, mean + dot(whitened, solution.evidence), variance + dot(whitened, whitened));
    });
  }
  return mixture;
}

/** What `random` says about one study, whose gaps start at `first`. Without it, ν is weighted by the others alone. */
export function estimateStudy(
  study: StudyGaps,
  first: number,
  weights: SizeWeights,
  nodeAt: (x: number) => Node,
  { n, estimate }: InternalSystem,
): StudyEstimates {
  const rows = new Map<number, OwnRows>();
  const others = new SizeWeights((x) => {
    const own = new OwnRows(study, first, nodeAt(x).solution);
    rows.set(x, own);
    return own.logLikelihoodOfOthers;
  });

  const without = new Mixture(estimate.length);
  const coupling = zeros(study.gaps.length);
  let agreement = 0;
  for (const { x, weight } of others.nodes) {
    const { whitened, factor, surprise } = rows.get(x) as OwnRows;
    const all = nodeAt(x).coefficients();
    for (let j = 0; j < estimate.length; j++) {
      for (let i = 0; i < coupling.length; i++) coupling[i] = dot(whitened[i], all.whitened[j]);
      forwardSolve(factor, coupling);
      without.add(j, weight, all.shifts[j] + dot(coupling, surprise), all.variances[j] + dot(coupling, coupling));
    }
    agreement += weight * chiSquareTest(dot(surprise, surprise), surprise.length).p;
  }

  const shifts = estimatesOf(companionShifts(study, first, weights, nodeAt), n);
  const figures = study.update.study.reportedCovariance.rows;
  return {
    redundant: study.update.redundant(study),
    reportedShifts: shifts.slice(0, figures),
    nuisanceShifts: shifts.slice(figures),
    leaveOneOut: estimatesOf(without, n, estimate),
    agreement,
  };
}
