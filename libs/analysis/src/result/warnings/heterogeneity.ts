import type { Update } from '#estimation';
import type { Result, Warning } from '#protocol';
import { droppedRowsAdvice, listed, pValue, type Dropped } from './wording.js';

type Weighted = Pick<Result, 'heterogeneity' | 'weighting'> & Dropped;

const showsEffect = ({ lower, upper }: { lower: number; upper: number }): boolean => lower > 0 || upper < 0;

function fragileConclusions({ heterogeneity, weighting }: Weighted): Warning[] {
  if (weighting === 'random') return [];
  const terms = heterogeneity?.fixed
    .filter((fixed, j) => showsEffect(fixed) && !showsEffect(heterogeneity.coefficients[j]))
    // Neither the intercept nor one column of a spline is a conclusion.
    .filter(({ term }) => !/^\(Intercept\)$|^(ns|poly)\(.*\)\d+$/.test(term))
    .map(({ term }) => `"${term}"`);
  if (!terms?.length) return [];
  const message = `For ${listed(terms)}, the interval shows an effect only if all populations are alike: once they may differ, it spans zero (a ratio of 1). Unless the studies sample one population, set \`weighting: random\`.`;
  return [{ code: 'rests-on-one-population', message }];
}

/** Conclusions that rest on populations being alike, and figures that one ν for all does not describe. */
export function heterogeneityWarnings(result: Weighted, { heterogeneity }: Pick<Update, 'heterogeneity'>): Warning[] {
  const outlying = heterogeneity?.outlyingFigures.map(({ figure, p }) => `"${figure}" (${pValue(p)})`) ?? [];
  if (outlying.length === 0) return fragileConclusions(result);
  const message = `The figures for ${listed(outlying)} vary between studies far more than the rest. Even \`weighting: random\` takes all figures to vary alike, so its interval there may be too narrow. Check that the variable means the same everywhere; if it does, leave the figure out of what the studies report.${droppedRowsAdvice(result)}`;
  return [...fragileConclusions(result), { code: 'term-varies-more', message }];
}
