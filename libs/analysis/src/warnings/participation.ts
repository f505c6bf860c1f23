import type { Result, Warning } from '#protocol';
import type { MatchedStudy } from '../matching.js';

/** The update takes studies to be independent, so rows that are counted twice make every interval too narrow. */
function countedTwice(result: Result, matched: MatchedStudy[]): Warning[] {
  const seen = new Map<string, string>();
  return matched.flatMap(({ study: { name }, reported }, m) => {
    const { n, statistic, df } = result.studies[m];
    const key = `${n} ${reported.estimates.join()}`;
    const twin = n === result.n && df > 0 && statistic < 1e-12 ? 'the internal data' : seen.get(key);
    seen.set(key, `"${name}"`);
    if (twin === undefined || n === 'population') return [];
    const message = `"${name}" has the same size and figures as ${twin}. If they are the same patients, remove it: counting them twice makes the intervals too narrow.`;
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
    ...result.studies.flatMap(({ name }) => {
      const since = standing.get(name);
      if (since === undefined) return [];
      const message = `"${name}" repeated its summary of ${since.slice(0, 10)}: too few rows have changed since for a new one to be safe.`;
      return [{ code: 'earlier-summary', study: name, message }];
    }),
    ...countedTwice(result, matched),
  ];
}
