import { TOLERANCE } from '#estimation';
import type { Result, StudyResult, Summary, Warning } from '#protocol';
import type { MatchedStudy } from '../matching.js';
import { siteDoubtWarnings } from './site-doubts.js';
import { listed } from './wording.js';

const WHY_LEFT_OUT = {
  withheld: ['figure-withheld', 'withheld', 'beside an earlier release, it would have exposed a few patients'],
  'absent-level': ['absent-level', 'could not estimate', 'none of its rows has that level'],
};

/** What a site's summary lacks, and what its steward set aside. */
function shortfalls({ name, heldBack, leftOut = [] }: StudyResult, summary?: Summary, since?: string): Warning[] {
  const findings: [code: string, message: string][] = [];
  const count = heldBack?.atMost ? `up to ${heldBack.atMost} rows` : 'its changes';
  if (since !== undefined) {
    const waiting = heldBack?.atMost ? ` It holds back ${count}.` : '';
    findings.push([
      'earlier-summary',
      `repeated its summary of ${since.slice(0, 10)}: too few rows have changed since for a new one to be safe.${waiting}`,
    ]);
  } else if (heldBack) {
    findings.push([
      'rows-held-back',
      `held back ${count}, so that no patient shows in the difference from an earlier release. Its data are of ${heldBack.dataAsOf}.`,
    ]);
  }
  for (const [reason, [code, verb, why]] of Object.entries(WHY_LEFT_OUT)) {
    const figures = leftOut.filter((figure) => figure.reason === reason);
    if (figures.length === 0) continue;
    const labels = listed(figures.map(({ kind, label }) => `the ${kind} of "${label}"`));
    const caseMix = figures.some(({ kind }) => kind === 'mean') ? ' Its case mix is not adjusted for that mean.' : '';
    findings.push([code, `${verb} ${labels}: ${why}. The result uses its other figures.${caseMix}`]);
  }
  if (summary?.shrunk) {
    const { from, to } = summary.shrunk;
    findings.push([
      'data-shrunk',
      `answered from a file of about ${to} rows that once had about ${from}. Ask its steward whether the file was cut short.`,
    ]);
  }
  if (summary?.droppedRowsDiffer) {
    findings.push([
      'dropped-rows-differ',
      'left out many incomplete rows, which differ from its others, so its figures may be biased. Give the study `imputation`.',
    ]);
  }
  if (summary?.override) {
    const { rule, reason } = summary.override;
    findings.push([
      'rule-overridden',
      `was released with the rule "${rule}" set aside by its steward, who wrote: ${reason}`,
    ]);
  }
  return [
    ...findings.map(([code, message]) => ({ code, study: name, message: `"${name}" ${message}` })),
    ...siteDoubtWarnings(name, summary?.doubts),
  ];
}

/** The update takes studies to be independent, so rows that are counted twice make every interval too narrow. */
function countedTwice(result: Result, matched: MatchedStudy[]): Warning[] {
  const seen = new Map<string, string>();
  return matched.flatMap(({ study: { name, overlap }, reported }, m) => {
    if (overlap !== undefined) return [];
    const { n, statistic, df } = result.studies[m];
    const key = `${n} ${reported.estimates.join()}`;
    const twin = n === result.n && df > 0 && statistic < TOLERANCE.exactFit ? 'the internal data' : seen.get(key);
    seen.set(key, `"${name}"`);
    if (twin === undefined || n === 'population') return [];
    const message = `"${name}" has the same size and figures as ${twin}. If they are the same patients, remove it or give it \`overlap\`: counting them twice makes the intervals too narrow.`;
    return [{ code: 'duplicate-study', study: name, message }];
  });
}

/** Who took part, and with what. */
export function participationWarnings(
  result: Result,
  matched: MatchedStudy[],
  standing: Map<string, string>,
): Warning[] {
  return [
    ...result.missing.map(({ name, reason }) => ({
      code: 'missing-study',
      study: name,
      message: `"${name}" gave no summary (${reason}), so the result leaves it out.`,
    })),
    ...result.studies.flatMap((study, m) => shortfalls(study, matched[m].summary, standing.get(study.name))),
    ...countedTwice(result, matched),
  ];
}
