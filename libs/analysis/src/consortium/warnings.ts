// Doubts about rounds, and about sites that have only each other to be held against.
import { THRESHOLD, type SitesIntegration } from '#estimation';
import { parseFormula } from '#formula';
import { MODEL_TRAITS, type Plan, type Question, type Result, type Warning } from '#protocol';
import { imputationWarnings } from '../imputation/warnings.js';
import type { MatchedStudy } from '../result/matching.js';
import { compatibilityWarnings } from '../result/warnings/compatibility.js';
import { competingWarning } from '../result/warnings/competing.js';
import { heterogeneityWarnings } from '../result/warnings/heterogeneity.js';
import { participationWarnings } from '../result/warnings/participation.js';
import { studyWarnings } from '../result/warnings/study.js';
import { about, listed, pValue } from '../result/warnings/wording.js';
import { timeAsStatus } from '../rows/coding/doubts.js';
import { answeredBy, figuresOf } from '../studies/figures.js';
import { mostRounds } from './complete.js';
import { isSitesOwn, type RoundsMade } from './rounds.js';

const quotedNames = (names: string[]): string => listed(names.map((name) => `"${name}"`));

export function roundsOf({ made, lastMove }: RoundsMade): Result['rounds'] {
  return { made, converged: lastMove !== undefined && lastMove < THRESHOLD.settledMove };
}

/** The share of rows that count for a fit: those with the rarer outcome. Sites do not say, so it is the internal one or a guess. */
function informativeShare({ model, n, events }: Result): number {
  const { outcome } = MODEL_TRAITS[model];
  if (outcome === 'number' || outcome === 'ordered') return 1;
  if (events === undefined) return THRESHOLD.usualEventShare;
  return Math.min(events / n, outcome === 'binary' ? 1 - events / n : 1);
}

/**
 * A fit of p terms to e events is biased by about √(p/e) of its standard error. That does not average out, so over m
 * sites it grows by √m.
 */
function smallSites(plan: Plan, result: Result, matched: MatchedStudy[], rounds: RoundsMade | undefined): Warning[] {
  const share = informativeShare(result);
  const biases = matched.flatMap(({ study, summary }) => {
    if (!summary || (rounds?.answered.get(study.name) ?? 1) > 1) return [];
    const p = summary.question.models[0]?.terms.length;
    return p === undefined ? [] : Math.sqrt(p / (share * summary.n));
  });
  const bias = biases.reduce((sum, one) => sum + one, 0) / Math.sqrt(biases.length);
  if (biases.length < THRESHOLD.manySites || bias < THRESHOLD.smallSiteBias) return [];
  const remedy =
    mostRounds(plan) === 1 && MODEL_TRAITS[plan.model].allowsRounds && !plan.penalty
      ? 'Set `rounds: 2` or more, which removes it.'
      : 'They gave no later round, which would remove it. Use fewer terms, or leave out the smallest.';
  const message = `${biases.length} studies each gave a fit of its own, and they are small for their number. Such fits are biased, and over many studies the bias outgrows the standard error: intervals miss too often, and the compatibility test fails by chance. ${remedy}`;
  return [{ code: 'small-sites', message }];
}

/** With or without central rows. */
export function roundWarnings(
  plan: Plan,
  result: Result,
  matched: MatchedStudy[],
  rounds: RoundsMade | undefined,
): Warning[] {
  const warnings = smallSites(plan, result, matched, rounds);
  if (!rounds) return warnings;
  const { made, lastMove = 0, answered, failed } = rounds;
  if (lastMove > THRESHOLD.unsettledMove) {
    const message = `The last of ${made} rounds still moved a common slope by ${about(lastMove)} standard errors. Raise \`rounds\`. If it keeps moving, the sites' rows are separated even when taken together: drop that term, or merge its levels.`;
    warnings.push({ code: 'not-converged', message });
  }
  const names = matched.map(({ study }) => study.name);
  const unfitted = names.filter((name) => failed.has(name));
  if (unfitted.length > 0) {
    const causes = [...new Set(unfitted.map((name) => failed.get(name)))].join(', ');
    const message = `${quotedNames(unfitted)} could not fit a model alone (${causes}). Such a site takes part through its score at the common slopes, and what is shown as its own fit is one step from those.`;
    warnings.push({ code: 'no-fit-of-its-own', study: unfitted.length === 1 ? unfitted[0] : undefined, message });
  }
  for (const name of names) {
    const round = answered.get(name) ?? made;
    if (round === 1 || round === made) continue;
    const message = `"${name}" last answered round ${round} of ${made}, and the result uses that answer.`;
    warnings.push({ code: 'earlier-round', study: name, message });
  }
  return warnings;
}

/** A change of units scales a slope's error, and leaves the others alone. So sites are compared slope against slope. */
function otherUnits(matched: MatchedStudy[]): Warning[] {
  const byFigure = new Map<string, { label: string; errors: [study: string, error: number][] }>();
  for (const { study, summary } of matched) {
    if (!summary) continue;
    figuresOf(answeredBy(summary)).forEach((figure, i) => {
      if (figure.kind !== 'coefficient' || isSitesOwn(figure)) return;
      const entry = byFigure.get(figure.label) ?? { label: figure.label, errors: [] };
      byFigure.set(figure.label, entry);
      if (entry.errors.at(-1)?.[0] !== study.name)
        entry.errors.push([study.name, Math.sqrt(summary.covariance[i][i] * summary.n)]);
    });
  }
  const numeric = new Set(
    matched.flatMap(({ aggregates }) =>
      aggregates.question.coding.variables.flatMap(({ name, type }) => (type === 'number' ? name : [])),
    ),
  );
  return [...byFigure.values()].flatMap(({ label, errors }) => {
    if (!numeric.has(label)) return [];
    const middle = errors.map(([, error]) => error).sort((a, b) => a - b)[Math.floor((errors.length - 1) / 2)];
    const apart = errors.filter(([, error]) => Math.max(error / middle, middle / error) > THRESHOLD.siteErrorRatio);
    if (apart.length === 0) return [];
    const message = `For the same number of patients, the standard error of "${label}" at ${quotedNames(apart.map(([study]) => study))} differs from the other sites' by a factor of over ${THRESHOLD.siteErrorRatio}. Check that its units are the same everywhere, and declare \`variables.${label}.range\` to have each site check.`;
    return [{ code: 'other-units', message }];
  });
}

function outcomeDoubts(plan: Plan, { coding }: Question): Warning[] {
  const { outcome } = parseFormula(plan.formula);
  const status = coding.variables.find(({ event, levels = [] }) => event && levels.length > event.length + 1);
  return [...timeAsStatus({ outcome }), ...(status ? competingWarning(plan, status.name) : [])];
}

function disagreement({ compatibility, studies }: Result): Warning[] {
  if (compatibility.p >= THRESHOLD.significance) return [];
  const failing = studies.filter(({ p }) => p < THRESHOLD.significance / studies.length).map(({ name }) => name);
  const message = `The sites disagree with each other (${pValue(compatibility.p)})${failing.length > 0 ? `, above all ${quotedNames(failing)}` : ''}. \`weighting: fixed\` takes them to be alike, so its intervals are too narrow for any other site. Check that outcomes, units and coding match, and set \`weighting: random\`.`;
  return [{ code: 'incompatible-studies', message }];
}

export function consortiumWarnings(
  plan: Plan,
  result: Result,
  { all, complete, others }: Record<'all' | 'complete' | 'others', MatchedStudy[]>,
  integration: SitesIntegration,
  rounds: RoundsMade,
): Warning[] {
  const found = new Map([
    ...complete.map((site, h): [MatchedStudy, { agreement?: number }] => [site, integration.complete[h]]),
    ...others.map((other, m): [MatchedStudy, { agreement?: number }] => [other, integration.others[m]]),
  ]);
  const scored = new Set(complete.flatMap(({ study: { name } }) => (rounds.answered.get(name) === 1 ? [] : name)));
  const ofStudies = others.flatMap((other, m): Warning[] => {
    const { name } = other.study;
    const { caseMixDistance = 0 } = integration.others[m];
    // Figures are compared with the complete sites' own, so no model and no weights stand between them.
    const warnings = studyWarnings(plan, result.n, other, { ...integration.others[m], weight: 1 }).filter(
      ({ code }) => code !== 'variable-outside-model' && code !== 'few-weighted-rows',
    );
    if (Math.sqrt(caseMixDistance) <= THRESHOLD.caseMixDistance) return warnings;
    const message = `Study "${name}": its means lie ${about(Math.sqrt(caseMixDistance))} standard deviations from the complete sites'. Case mix is allowed for only to first order, which may not be enough so far out. Check the units, or leave the study out.`;
    return [...warnings, { code: 'distant-case-mix', study: name, message }];
  });
  return [
    ...(plan.warnings ?? []),
    // A score loses nothing to an absent level.
    ...participationWarnings(result, all, new Map()).filter(
      ({ code, study = '' }) => code !== 'absent-level' || !scored.has(study),
    ),
    ...roundWarnings(plan, result, all, rounds),
    ...(plan.weighting === 'random'
      ? compatibilityWarnings(
          result,
          all.map((one) => found.get(one) ?? {}),
        )
      : disagreement(result)),
    ...heterogeneityWarnings(result, integration),
    ...otherUnits(all),
    ...outcomeDoubts(plan, complete[0].aggregates.question),
    ...imputationWarnings(result),
    ...ofStudies,
  ];
}
