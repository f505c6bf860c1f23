// What stays each site's own: its intercept, an ordinal model's thresholds, or its log cumulative baseline hazard by a
// time. A complete site reports them as terms of the full model, and they give its predictions.
import { INTERCEPT } from '#formula';
import { MODEL_TRAITS, type Plan } from '#protocol';
import type { Rows } from '../rows/rows.js';

/** Between the outcome's levels at this place and the next. */
export const thresholdTerm = (place: number): string => `(Threshold ${place})`;
export const baselineTerm = (time: number): string => `(Baseline ${time})`;

export function ownTermOf(term: string): { threshold?: number; time?: number } | undefined {
  if (term === INTERCEPT) return {};
  const [, threshold, time] = /^\((?:Threshold (\d+)|Baseline ([\d.e+-]+))\)$/.exec(term) ?? [];
  if (threshold !== undefined) return { threshold: Number(threshold) };
  return time === undefined ? undefined : { time: Number(time) };
}

export const predictionTimes = ({ model, predictions = [] }: Plan): number[] =>
  MODEL_TRAITS[model].outcome === 'survival' ? [...new Set(predictions.flatMap(({ time }) => time ?? []))] : [];

/** The names of an ordered outcome's levels, with or without rows. */
export function outcomeLevels(rows: Rows): string[] | undefined {
  if (MODEL_TRAITS[rows.usage.model].outcome !== 'ordered') return undefined;
  const { outcome } = rows.sample;
  return outcome.kind === 'value' ? outcome.labels : undefined;
}

/** Those that follow the design's columns. */
export function furtherTerms(plan: Plan, rows: Rows): string[] {
  return (
    outcomeLevels(rows)
      ?.slice(1)
      .map((_, place) => thresholdTerm(place)) ?? predictionTimes(plan).map(baselineTerm)
  );
}
