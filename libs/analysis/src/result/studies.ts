// What a result says of each study.
import type { Estimate, IntegratedStudy } from '#estimation';
import type { Description, Result, StudyResult } from '#protocol';
import type { Aggregates } from '../internal/aggregates.js';
import { figuresOf } from '../studies/figures.js';
import { interval, withLimits, type Degrees } from './fitted.js';
import type { MatchedStudy } from './matching.js';

function baselineRatio(logMultiple: Estimate): StudyResult['baseline'] {
  // A study whose weight is near zero says nothing about its baseline, and its limits would overflow.
  const { estimate, lower, upper } = interval(logMultiple, (log) => Math.exp(Math.min(log, Math.log(1e100))));
  return { estimate, se: estimate * logMultiple.se, lower, upper };
}

/** A typed study is described by the means that it gives. */
export function patientsOf({ description, n }: Aggregates, matched: MatchedStudy[]): Result['patients'] {
  if (!description) return undefined;
  const typed = ({ means }: MatchedStudy['study']): Description => ({
    variables: means.flatMap(({ of: name, estimate: mean }) => {
      const own = description.variables.find((variable) => variable.name === name);
      if (!own || mean === undefined) return [];
      return own.levels
        ? { name, levels: [{ label: own.levels[own.levels.length - 1].label, share: mean }] }
        : { name, mean };
    }),
  });
  return [
    { n, ...description },
    ...matched.map(({ study, summary }) => ({
      study: study.name,
      n: summary?.n ?? study.n ?? 0,
      ...(summary?.description ?? typed(study)),
    })),
  ];
}

export function studyResult(
  { study, aggregates, summary }: MatchedStudy,
  integrated: IntegratedStudy,
  p: number,
  degrees?: Degrees,
): StudyResult {
  const { test, weight, logMultiple, tilts, leaveOneOut } = integrated;
  const named = figuresOf(aggregates.question);
  const matchedMeans = named.filter(({ kind }, i) => kind === 'mean' && aggregates.figures[i].row !== undefined);
  return {
    name: study.name,
    n: summary?.n ?? study.n ?? 0,
    source: summary ? 'summary' : 'typed',
    rowsDropped: summary?.rowsDropped,
    heldBack: summary?.heldBack,
    blur: summary?.blur,
    shrunk: summary?.shrunk,
    excluded: summary?.excluded,
    imputation: summary?.imputation,
    sampling: summary?.question.sampling && { ...summary.question.sampling, ...summary.design },
    overlap: study.overlap,
    leftOut: summary?.leftOut?.map(({ figure, reason }) => ({ ...figuresOf(summary.question)[figure], reason })),
    ...test,
    weight,
    figures: integrated.figures.map(({ reported, predicted, z, updated, omitted }, i) => {
      const { kind, label, formula } = named[i];
      return { kind, label, formula, reported, predicted, z, updated, used: !omitted };
    }),
    baseline: logMultiple && baselineRatio(logMultiple),
    caseMix: aggregates.caseMix && {
      effectiveSampleSize: aggregates.caseMix.effectiveSampleSize,
      tilts: tilts.map((tilt, j) => ({ mean: matchedMeans[j].label, ...tilt })),
    },
    leaveOneOut: withLimits(leaveOneOut.slice(0, p), degrees),
  };
}
