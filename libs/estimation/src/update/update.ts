import { Matrix } from 'ml-matrix';
import { sandwich, times } from '../algebra/dense.js';
import type { ChiSquareTest, Estimate } from '../types.js';
import { CoefficientUpdate, withErrors } from './coefficients.js';
import {
  internalSystem,
  ownRows,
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
    leaveOneOut:
      (studies.length > 1 && coefficients.without(solution)) ||
      solve(internal, studies.toSpliced(m, 1)).coefficients.estimates,
  }));
}

/**
 * The update for populations that differ. A study that internal rows were drawn from has no population of its own, so
 * the update by such studies comes first, and the rest is conditional on it.
 */
function randomUpdate(
  internal: InternalSystem,
  studies: StudyUpdate[],
): { random: RandomUpdate; base: InternalSystem } | undefined {
  const others = studies.filter(({ study }) => !study.overlaps);
  if (others.length === 0) return undefined;
  if (others.length === studies.length) return { random: new RandomUpdate(internal, studies), base: internal };
  const { estimate: covariance, gapWithEstimate, gaps } = internal.reported;
  const system = new System(
    studies.flatMap(({ study, block }) => (study.overlaps ? block : [])),
    gaps,
  );
  const [withEstimate, withGaps] = [gapWithEstimate, gaps].map((matrix) => system.rowsOf(matrix).transpose());
  const given = {
    estimate: sandwich(withEstimate, system.precision).neg().add(covariance),
    gapWithEstimate: withGaps.mmul(system.precision).mmul(withEstimate.transpose()).neg().add(gapWithEstimate),
    gaps: sandwich(withGaps, system.precision).neg().add(gaps),
  };
  const [shifts, gapShifts] = [withEstimate, withGaps].map((matrix) => times(matrix, system.multipliers));
  const base = {
    ...internal,
    estimate: internal.estimate.map((value, j) => value - shifts[j]),
    working: given,
    reported: given,
  };
  const rest = others.map(({ study }) => {
    const own = ownRows(study, Matrix.columnVector(gapShifts)).getColumn(0);
    const gap = study.gap.map((value, i) => value - own[i]);
    return new StudyUpdate(base, { ...study, gap }, 'fixed');
  });
  return { random: new RandomUpdate(base, rest), base };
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
  const alone = (own: InternalSystem): Estimate[] => withErrors(own.estimate, Matrix.div(own.reported.estimate, n));
  const { random, base = internal } =
    ((sensitivity || weighting === 'random') && randomUpdate(internal, studies)) || {};
  const fixed = unweighted === solved.system ? solved.coefficients : new CoefficientUpdate(internal, unweighted);
  const chosen = weighting === 'random' ? random : undefined;
  const { estimates, covariance } = chosen ?? solved.coefficients;
  const varying = chosen?.studyEstimates();
  const outcomes = varying?.length === studies.length ? varying : studyEstimates(internal, studies, solved);
  if (varying && varying !== outcomes) {
    studies.forEach(({ study }, m) => {
      const leaveOneOut = study.overlaps && randomUpdate(internal, studies.toSpliced(m, 1))?.random.estimates;
      outcomes[m] = leaveOneOut ? { ...outcomes[m], leaveOneOut } : (varying.shift() as StudyEstimates);
    });
  }
  return {
    internal: alone(internal),
    integrated: estimates,
    covariance: covariance.to2DArray(),
    compatibility: tested.compatibility(n),
    studies: outcomes.map((own, m) => ({
      test: studies[m].test,
      weight: studies[m].weight,
      ...own,
    })),
    heterogeneity: random?.describe(fixed.estimates, alone(base)),
  };
}
