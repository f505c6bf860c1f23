import { chiSquareTest, THRESHOLD } from '#estimation';
import type { Result, StudyResult, Warning } from '#protocol';
import { about, droppedRowsAdvice, listed, pValue, type Dropped } from './wording.js';

export type Tested = Pick<Result, 'compatibility' | 'heterogeneity' | 'weighting'> &
  Dropped & {
    studies: (Pick<StudyResult, 'name' | 'p' | 'weight'> &
      Partial<Pick<StudyResult, 'figures' | 'baseline' | 'statistic' | 'df'>>)[];
  };

/** The median of the prior for ν. */
const USUAL_SIZE = 1000;
/** With fewer studies, ν is learnt from the very gap that it then excuses. */
const STUDIES_TO_LEARN_FROM = 3;

/** Studies whose gaps are beyond populations that differ as usual, which at most adds 2n/ν times their variance. */
function distantStudies(tested: Tested): Warning[] {
  const { studies, n = 0 } = tested;
  if (studies.length >= STUDIES_TO_LEARN_FROM) return [];
  return studies.flatMap(({ name, statistic = 0, df = 0, figures = [] }) => {
    if (chiSquareTest(statistic / (1 + (2 * n) / USUAL_SIZE), df).p >= THRESHOLD.outlyingStudy / 10) return [];
    const [furthest] = figures.toSorted((a, b) => Math.abs(b.z ?? 0) - Math.abs(a.z ?? 0));
    const message = `"${name}" disagrees more than populations usually do (χ² = ${about(statistic)} on ${df} ${df === 1 ? 'degree' : 'degrees'} of freedom)${furthest ? `, above all in "${furthest.label}"` : ''}. With so few studies, \`weighting: random\` cannot tell that from a mistake. Check that outcomes, units and coding match, and that a ratio is typed as \`ratio\`.${droppedRowsAdvice(tested)}`;
    return { code: 'distant-study', study: name, message };
  });
}

/** `random` expects studies to disagree, so it warns only of more disagreement than real places show. */
function beyondRandom(tested: Tested, agreements: { agreement?: number }[]): Warning[] {
  const { studies, heterogeneity } = tested;
  const outliers = studies.filter((_, m) => (agreements[m].agreement ?? 1) < THRESHOLD.outlyingStudy / studies.length);
  const size = heterogeneity?.equivalentSize ?? Infinity;
  if (outliers.length === 0 && size >= THRESHOLD.leastUsualSize) return [];
  const finding =
    outliers.length > 0
      ? `The figures of ${listed(outliers.map(({ name }) => `"${name}"`))} are further from the rest than a difference between populations explains.`
      : `The populations differ as much as random samples of about ${about(size)} patients would, which is more than real sites usually do.`;
  const message = `${finding} Check that outcomes, units and coding match. \`weighting: random\` has allowed for it by trusting every study less.${droppedRowsAdvice(tested)}`;
  return [{ code: 'incompatible-studies', message }];
}

export function compatibilityWarnings(tested: Tested, agreements: { agreement?: number }[]): Warning[] {
  const { compatibility, studies, weighting } = tested;
  if (weighting === 'random') return [...distantStudies(tested), ...beyondRandom(tested, agreements)];
  const failing = studies.filter(({ p }) => p < THRESHOLD.significance);
  const jointly = compatibility.p < THRESHOLD.significance;
  if (!jointly && failing.length === 0) return [];

  const names = listed(failing.map(({ name, p }) => `"${name}" (${pValue(p)})`));
  const finding = jointly
    ? `The external studies disagree with the internal data or with each other (${pValue(compatibility.p)})` +
      (failing.length > 0 && studies.length > 1 ? `, above all ${names}.` : '.')
    : `The internal data disagree with ${names}, though the test of all studies together passes (${pValue(compatibility.p)}), and 1 study in 20 fails by chance.`;
  const sharesBaseline = studies.some(
    ({ figures, baseline }) => !baseline && figures?.some(({ kind }) => kind === 'survival'),
  );
  const remedies =
    `Check that outcomes, units and coding match. Where populations differ, set \`weighting: random\`, whose intervals allow for it, and add \`means\`${sharesBaseline ? ' or a scaled baseline' : ''}. ` +
    `Where one study is at fault, leave it out${weighting === 'fixed' ? ' or set `weighting: adaptive`' : ''}.` +
    (droppedRowsAdvice(tested) || ' Report the internal estimates too.');
  return [
    { code: 'incompatible-studies', message: `${finding} The integrated estimates may be biased. ${remedies}` },
    ...studies
      .filter(({ weight }) => weight < 1)
      .map(({ name, weight }) => ({
        code: 'study-down-weighted',
        study: name,
        message: `"${name}" disagrees with the internal data and has weight ${Number(weight.toPrecision(2))}. That limits its harm, but intervals may still be too narrow.`,
      })),
  ];
}
