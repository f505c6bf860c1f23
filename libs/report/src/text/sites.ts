// What a result without central rows says of each complete site.
import type { Coefficient, Result, StudyResult } from '#protocol';
import { effectWriter, intervalText, limitsWriter, type Interval } from './numbers.js';
import { intervalHeading, isEffect, isRatioModel, predictionName, termName } from './wording.js';

export type CompleteSite = StudyResult & Required<Pick<StudyResult, 'own'>>;

export const OWN_FITS = ['Alone', 'With the others'];

export const completeSites = ({ studies }: Result): CompleteSite[] =>
  studies.filter((study): study is CompleteSite => study.own !== undefined);

/** Its intercept, if the model has one, and its slopes. */
export const ownTerms = ({ intercept, own }: CompleteSite): CompleteSite['own'] =>
  intercept ? [intercept, ...own] : own;

export const newSiteOf = ({ estimate, newSite }: Coefficient): (Interval & { se: number }) | undefined =>
  newSite && { estimate, ...newSite };

const bothCells = (both: Interval & { internal?: Interval }, write: (value: number) => string): string[] =>
  [both.internal, both].map((fit) => (fit ? intervalText(fit, write) : '—'));

export function ownModelCells(result: Result): string[][] {
  const asRatio = isRatioModel(result.model);
  const rows = completeSites(result).flatMap((site) => [
    [site.name, '', ''],
    ...ownTerms(site).map((fit) => [
      `  ${isEffect(fit) || !asRatio ? termName(fit) : 'intercept, on the link scale'}`,
      ...bothCells(fit, effectWriter(fit, asRatio && isEffect(fit))),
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
            `  ${one.name}${one.time === undefined ? '' : `, by time ${one.time}`}`,
            ...bothCells(one, limitsWriter(one)),
          ]),
        ]
      : [],
  );
  return [[`${predictionName(result)} (95% CI)`, ...OWN_FITS], ...rows];
}
