// What a result without central rows says of each complete site.
import type { Coefficient, Result, StudyResult } from '#protocol';
import { effectWriter, intervalText, limitsWriter, type Interval } from './numbers.js';
import { intervalHeading, isRatioModel, predictedName, predictionName, termName } from './wording.js';

export type CompleteSite = StudyResult & Required<Pick<StudyResult, 'own'>>;

export const OWN_FITS = ['Alone', 'With the others'];

export const completeSites = ({ studies }: Result): CompleteSite[] =>
  studies.filter((study): study is CompleteSite => study.own !== undefined);

/** Its intercept or thresholds, and then its slopes. Only those can be ratios. */
export function ownTerms(
  { model }: Result,
  site: CompleteSite,
): { fit: CompleteSite['own'][number]; asRatio: boolean }[] {
  const levels = site.intercept ? [site.intercept] : (site.thresholds ?? []);
  return [
    ...levels.map((fit) => ({ fit, asRatio: false })),
    ...site.own.map((fit) => ({ fit, asRatio: isRatioModel(model) })),
  ];
}

export const newSiteOf = ({ estimate, newSite }: Coefficient): (Interval & { se: number }) | undefined =>
  newSite && { estimate, ...newSite };

const bothCells = (both: Interval & { internal?: Interval }, write: (value: number) => string): string[] =>
  [both.internal, both].map((fit) => (fit ? intervalText(fit, write) : '—'));

export function ownModelCells(result: Result): string[][] {
  const rows = completeSites(result).flatMap((site) => [
    [site.name, '', ''],
    ...ownTerms(result, site).map(({ fit, asRatio }) => [
      `  ${termName(fit)}${asRatio === isRatioModel(result.model) ? '' : ', on the link scale'}`,
      ...bothCells(fit, effectWriter(fit, asRatio)),
    ]),
  ]);
  return [[intervalHeading(result.model), ...OWN_FITS], ...rows];
}

export const hasOwnPredictions = ({ studies }: Result): boolean =>
  studies.some(({ predictions }) => predictions?.length);

export function ownPredictionCells(result: Result): string[][] {
  const rows = result.studies.flatMap(({ name, predictions }) =>
    predictions?.length
      ? [
          [name, '', ''],
          ...predictions.map((one) => [
            `  ${predictedName(one)}${one.time === undefined ? '' : `, by time ${one.time}`}`,
            ...bothCells(one, limitsWriter(one)),
          ]),
        ]
      : [],
  );
  return [[`${predictionName(result)} (95% CI)`, ...OWN_FITS], ...rows];
}
