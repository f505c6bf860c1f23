import type { Result, StudyResult, Warning } from '#protocol';
import { listed, pValue, SIGNIFICANCE } from './wording.js';

export type Tested = Pick<Result, 'compatibility' | 'weighting'> & {
  studies: (Pick<StudyResult, 'name' | 'p' | 'weight'> & Partial<Pick<StudyResult, 'figures' | 'baseline'>>)[];
};

export function compatibilityWarnings({ compatibility, studies, weighting }: Tested): Warning[] {
  const failing = studies.filter(({ p }) => p < SIGNIFICANCE);
  const jointly = compatibility.p < SIGNIFICANCE;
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
    `Check that outcomes, units and coding match. Where populations differ, add \`means\`${sharesBaseline ? ' or a scaled baseline' : ''}; ` +
    `otherwise leave the study out${weighting === 'fixed' ? ' or set `weighting: adaptive`' : ''}, and report the internal estimates too.`;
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
