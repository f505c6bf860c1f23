import { Matrix } from 'ml-matrix';
import type { ChiSquareTest, Estimate } from '../types.js';
import { CoefficientUpdate, withErrors } from './coefficients.js';
import { InternalSystem, type Moments, type StudySystem, type UpdateOptions } from './problem.js';
import { StudyUpdate, type OwnTest } from './study-update.js';
import { System } from './system.js';

export interface StudyOutcome {
  test: OwnTest;
  weight: number;
  /** Its constraints that others determine, and that were left out. */
  redundant: number[];
  /** β̂ − β̃ and π̂ − π̃, with the standard errors of β̂ and π̂. */
  reportedShifts: Estimate[];
  nuisanceShifts: Estimate[];
  leaveOneOut: Estimate[];
}

export interface Update {
  internal: Estimate[];
  integrated: Estimate[];
  covariance: number[][];
  compatibility: ChiSquareTest;
  studies: StudyOutcome[];
}

/** An estimate, from where it started and its shift. */
export function shifted(start: number, { estimate, se }: Estimate): Estimate {
  return { estimate: start + estimate, se };
}

/** The one-step update of Zang, Chan and Gao, for any number of studies. docs/methods.md derives it. */
export function update(moments: Moments, systems: StudySystem[], options: UpdateOptions): Update {
  const internal = new InternalSystem(moments, options.variance);
  const studies = systems.map((study) => new StudyUpdate(internal, study, options.weighting));
  const solve = (included: StudyUpdate[]): System =>
    new System(
      included.map(({ weightedBlock }) => weightedBlock),
      internal.gapCovariance,
    );

  const system = solve(studies);
  const coefficients = new CoefficientUpdate(internal, system);
  const tested =
    internal.robust || studies.some(({ weight }) => weight < 1)
      ? new System(
          studies.map(({ block }) => block),
          (internal.robust ?? internal).gapCovariance,
        )
      : system;

  const solutions = system.solutions();
  return {
    internal: withErrors(internal.estimate, Matrix.div(internal.covariance, internal.n)),
    integrated: coefficients.estimates,
    covariance: coefficients.covariance.to2DArray(),
    compatibility: tested.compatibility(internal.n),
    studies: studies.map((study, m) => ({
      test: study.test,
      weight: study.weight,
      redundant: study.redundant(solutions[m]),
      reportedShifts: study.reportedShifts(solutions[m]),
      nuisanceShifts: study.nuisanceShifts(system, solutions[m]),
      leaveOneOut:
        coefficients.without(solutions[m]) ?? new CoefficientUpdate(internal, solve(studies.toSpliced(m, 1))).estimates,
    })),
  };
}
