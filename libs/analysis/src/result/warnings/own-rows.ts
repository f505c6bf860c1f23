// A study that is the internal file again. Lacking the marker, it keeps rows that the internal study drops, so neither
// its size nor its figures are the internal ones. They are those of the internal file, read for its question alone.
import { InputError } from '#common';
import { chiSquareTest, summarize, type ExternalStudy } from '#estimation';
import { frameOf } from '#formula';
import type { Plan, Question, Summary, Warning } from '#protocol';
import { Rows } from '../../rows/rows.js';
import { answeredBy } from '../../studies/figures.js';
import { questionUsage } from '../../studies/questions.js';

/** A blurred summary's size is rounded to 5. */
const ROUNDING = 3;
/** The chance that two independent studies agree so well: rarer where the figures are exact, as blur moves them a little. */
const COINCIDENCE = { exact: 1e-6, blurred: 0.05 };

export interface Compared extends ExternalStudy {
  question: Question;
}

function isSameFile(plan: Plan, { frame }: Rows, study: Compared, n: number, summary?: Summary): boolean {
  const slack = summary?.blur ? ROUNDING : 0;
  if (!frame.table || n < frame.n - slack || n > frame.table.rowCount + slack) return false;
  const question = summary ? answeredBy(summary) : study.question;
  const usage = { ...questionUsage(question), subset: undefined, sampling: undefined };
  const rows = new Rows(frameOf(frame.table, usage, { fixed: question.coding }), usage, plan);
  // Where no row tells the two apart, the test of compatibility shows it.
  if (Math.abs(rows.frame.n - n) > slack || (rows.frame.n === frame.n && slack === 0)) return false;
  const { estimates, covariance } = summarize(rows.sample, rows.estimands(question));
  const squares = estimates.map((own, i) => (own - study.reported.estimates[i]) ** 2 / (2 * covariance[i][i] || 1));
  const { p } = chiSquareTest(
    squares.reduce((sum, square) => sum + square),
    squares.length,
  );
  return 1 - p < (slack > 0 || !summary ? COINCIDENCE.blurred : COINCIDENCE.exact);
}

export function ownRowsWarnings(
  plan: Plan,
  rows: Rows,
  studies: Compared[],
  summaries: Map<string, Summary>,
): Warning[] {
  if (!rows.frame.table) return [];
  const sizes = new Map(plan.studies.map(({ name, n }) => [name, summaries.get(name)?.n ?? n]));
  return studies.flatMap((study) => {
    const { name, overlap } = study;
    const n = sizes.get(name);
    try {
      if (overlap || typeof n !== 'number' || !isSameFile(plan, rows, study, n, summaries.get(name))) return [];
    } catch (error) {
      // Rows that cannot give the study's figures did not give them.
      if (error instanceof InputError) return [];
      throw error;
    }
    const message = `"${name}" has the size and the figures of the internal file, with its incomplete rows. If they are the same patients, give it \`overlap: all\` or remove it: counting them twice makes the intervals too narrow.`;
    return [{ code: 'duplicate-study', study: name, message }];
  });
}
