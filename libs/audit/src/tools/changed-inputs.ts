import { hashOf } from '#protocol';
import type { Evidence } from './evidence.js';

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

function studyHash(evidence: Evidence, name: string): string | undefined {
  if (!evidence.result.studies.some((study) => study.name === name)) return undefined;
  const summary = evidence.answers.summaries.get(name);
  return summary ? hashOf(summary) : studyTerms(evidence, name);
}

export function changedInputs(a: Evidence, b: Evidence): InputChange[] {
  const whole = (input: InputChange['input'], value: (evidence: Evidence) => string): InputChange[] =>
    value(a) === value(b) ? [] : [{ input, change: 'changed', from: value(a), to: value(b) }];
  const names = new Set([...a.result.studies, ...b.result.studies].map(({ name }) => name));
  return [
    ...whole('plan', ({ bundle }) => hashOf(bundle.plan)),
    ...whole('data', ({ bundle }) => bundle.run.dataHash),
    ...whole('software', ({ bundle }) => bundle.run.software),
    ...[...names].flatMap((study): InputChange[] => {
      const [from, to] = [studyHash(a, study), studyHash(b, study)];
      if (from === to && studyTerms(a, study) === studyTerms(b, study)) return [];
      return [{ input: 'study', study, change: from ? (to ? 'changed' : 'removed') : 'added', from, to }];
    }),
  ];
}
