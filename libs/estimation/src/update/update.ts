import { Matrix } from 'ml-matrix';
import type { ChiSquareTest, Estimate } from '../types.js';
import { CoefficientUpdate, withErrors } from './coefficients.js';
import {
  internalSystem,
  type InternalSummary,
  type InternalSystem,
  type StudySystem,
  type UpdateOptions,
} from './problem.js';
import { RandomUpdate, type Heterogeneity } from './random/random-update.js';
import { StudyUpdate, type OwnTest, type StudyEstimates } from './study-update.js';
import { System } from './system.js';

export interface StudyOutcome extends StudyEstimates {
  test: OwnTest;
  weight: number;
}

export interface Update {
  internal: Estimate[];
  integrated: Estimate[];
  covariance: number[][];
  compatibility: ChiSquareTest;
  studies: StudyOutcome[];
  heterogeneity?: Heterogeneity;
}

/** An estimate, from where it started and its shift. */
export function shifted(start: number, { estimate, se }: Estimate): Estimate {
  return { estimate: start + estimate, se };
}

/** The update for studies of one population, each with its weight. */
function solve(internal: InternalSystem, studies: StudyUpdate[]): { system: System; coefficients: CoefficientUpdate } {
  const system = new System(
    studies.map(({ weightedBlock }) => weightedBlock),
    internal.working.gaps,
  );
  return { system, coefficients: new CoefficientUpdate(internal, system) };
}

function studyEstimates(
  internal: InternalSystem,
  studies: StudyUpdate[],
  { system, coefficients }: ReturnType<typeof solve>,
): StudyEstimates[] {
  return system.solutions().map((solution, m) => ({
    redundant: studies[m].redundant(solution),
    reportedShifts: studies[m].reportedShifts(solution),
    nuisanceShifts: studies[m].nuisanceShifts(system, solution),
    leaveOneOut: coefficients.without(solution) ?? solve(internal, studies.toSpliced(m, 1)).coefficients.estimates,
  }));
}

/** The one-step update of Zang, Chan and Gao, for any number of studies. docs/methods.md derives it. */
export function update(summary: InternalSummary, systems: StudySystem[], options: UpdateOptions): Update {
  const { weighting, sensitivity = true } = options;
  const internal = internalSystem(summary);
  const { n, working, reported } = internal;
  const studies = systems.map((study) => new StudyUpdate(internal, study, weighting));
  const solved = solve(internal, studies);

  const blocks = studies.map(({ block }) => block);
  const unweighted = studies.some(({ weight }) => weight < 1) ? new System(blocks, working.gaps) : solved.system;
  const tested = reported === working ? unweighted : new System(blocks, reported.gaps);
  const alone = withErrors(internal.estimate, Matrix.div(reported.estimate, n));

  const random =
    studies.length > 0 && (sensitivity || weighting === 'random') ? new RandomUpdate(internal, studies) : undefined;
  const fixed = unweighted === solved.system ? solved.coefficients : new CoefficientUpdate(internal, unweighted);
  const chosen = weighting === 'random' ? random : undefined;
  const { estimates, covariance } = chosen ?? solved.coefficients;
  return {
    internal: alone,
    integrated: estimates,
    covariance: covariance.to2DArray(),
    compatibility: tested.compatibility(n),
    studies: (chosen?.studyEstimates() ?? studyEstimates(internal, studies, solved)).map((own, m) => ({
      test: studies[m].test,
      weight: studies[m].weight,
      ...own,
    })),
    heterogeneity: random?.describe(fixed.estimates, alone),
  };
}
