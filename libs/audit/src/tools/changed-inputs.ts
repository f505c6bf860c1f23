import { hashOf } from '#protocol';
import { summariesOf, type Evidence } from './evidence.js';

export interface InputChange {
  input: 'plan' | 'data' | 'study' | 'software';
  study?: string;
  change: 'added' | 'removed' | 'changed';
  /** A hash, or the software's version. */
  from?: string;
  to?: string;
}

/** What a study that took part was asked, how that was used, and (typed in) its figures; not where it came from. */
export function studyTerms({ plan }: Evidence, name: string): string | undefined {
  const study = plan.studies.find((planned) => planned.name === name);
  return study && hashOf({ ...study, site: undefined, summary: undefined });
}

function studyHash(evidence: Evidence, name: string, which: 'first' | 'last'): string | undefined {
  if (!evidence.result.studies.some((study) => study.name === name)) return undefined;
  const summary = summariesOf(evidence, name).at(which === 'first' ? 0 : -1);
  return summary ? hashOf(summary) : studyTerms(evidence, name);
}

export function changedInputs(a: Evidence, b: Evidence): InputChange[] {
  const whole = (input: InputChange['input'], value: (evidence: Evidence) => string | undefined): InputChange[] =>
    value(a) === value(b) ? [] : [{ input, change: 'changed', from: value(a), to: value(b) }];
  const names = [...new Set([...a.result.studies, ...b.result.studies].map(({ name }) => name))];
  const studyChange = (study: string, which: 'first' | 'last'): InputChange[] => {
    const [from, to] = [a, b].map((evidence) => studyHash(evidence, study, which));
    if (from === to && studyTerms(a, study) === studyTerms(b, study)) return [];
    return [{ input: 'study', study, change: from ? (to ? 'changed' : 'removed') : 'added', from, to }];
  };
  // Later answers move with every other site's, so they count as a change only where one run had fewer of them.
  const lastRound = ({ exchanges }: Evidence, name?: string): number =>
    exchanges.findLast(({ study }) => study === (name ?? study))?.round ?? 0;
  const missedRound = (study: string): boolean =>
    lastRound(a, study) !== lastRound(b, study) && [a, b].some((run) => lastRound(run, study) < lastRound(run));
  const changes = [
    ...whole('plan', ({ bundle }) => hashOf(bundle.plan)),
    ...whole('data', ({ bundle }) => bundle.run.dataHash),
    ...whole('software', ({ bundle }) => bundle.run.software),
    ...names.flatMap((study) => studyChange(study, missedRound(study) ? 'last' : 'first')),
  ];
  return changes.length > 0 ? changes : names.flatMap((study) => studyChange(study, 'last'));
}
