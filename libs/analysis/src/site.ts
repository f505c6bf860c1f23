import { InputError, suggestion, within, type Progress } from '#common';
import { summarize, type Outcome } from '#estimation';
import { parseFormula, readFrame, type Design, type Formula, type Frame } from '#formula';
import type { DataSource, Mapping, Plan, Question, ReadOptions, Summary } from '#protocol';
import { declaredFor } from './check-variables.js';
import { questionFor, questionUsage, studyUsage, withoutFigures } from './questions.js';
import { Rows } from './rows.js';
import { checkQuestion, checkStudies } from './study-checks.js';

/** A site's complete rows for one question: what its disclosure policy inspects, and what is then summarised. */
export interface SiteRows {
  question: Question;
  frame: Frame;
  outcome: Outcome;
  models: { formula: Formula; design: Design }[];
  survival: { subgroup: string; time: number; members: Uint8Array }[];
  means: { text: string; values: Float64Array }[];
  rows: Rows;
}

export type SiteReadOptions = ReadOptions & { onProgress?: Progress; hash?: boolean; mapping?: Mapping };

function siteRows(question: Question, rows: Rows): SiteRows {
  return {
    question,
    rows,
    frame: rows.frame,
    outcome: rows.sample.outcome,
    models: question.models.map(({ formula }) => ({ formula: parseFormula(formula), design: rows.design(formula) })),
    survival: question.survival.map((row) => ({ ...row, members: rows.members(row.subgroup) })),
    means: question.means.map((text) => ({ text, values: rows.values(text) })),
  };
}

/** The same with only some `rows`, or `without` some figures. */
export function narrowRows(site: SiteRows, only: { rows?: (row: number) => boolean; without?: number[] }): SiteRows {
  const question = withoutFigures(site.question, only.without ?? []);
  if (!only.rows) return siteRows(question, site.rows);
  const kept = new Int32Array(site.frame.n).map((_, row) => row).filter(only.rows);
  return siteRows(question, new Rows(site.frame.subset(kept), questionUsage(question), question.ties));
}

/** Reads a site's data, coded as the question says. */
export async function readSiteRows(question: Question, data: DataSource, read?: SiteReadOptions): Promise<SiteRows> {
  checkQuestion(question);
  const usage = questionUsage(question);
  const frame = await readFrame(data, usage, { fixed: question.coding }, read);
  return siteRows(question, new Rows(frame, usage, question.ties));
}

/**
 * Reads a site's data from the plan alone. Levels that the plan does not declare come from these data, and the
 * summary records them, so it is refused later if the internal study has others.
 */
export async function readStudyRows(
  plan: Plan,
  studyName: string,
  data: DataSource,
  read?: SiteReadOptions,
): Promise<SiteRows> {
  checkStudies(plan);
  const study = plan.studies.find(({ name }) => name === studyName);
  if (!study) {
    const names = plan.studies.map(({ name }) => name);
    throw new InputError('unknown-study', `The plan has no study "${studyName}". ${suggestion(studyName, names)}`);
  }
  if (study.n !== undefined) {
    throw new InputError(
      'typed-study',
      `The figures of "${studyName}" are typed into the plan, so it needs no summary.`,
    );
  }
  const usage = studyUsage(plan, study);
  const rows = new Rows(await readFrame(data, usage, { declared: declaredFor(plan, study) }, read), usage, plan.ties);
  return siteRows(questionFor(plan, study, rows), rows);
}

/** The site's figures, N and their joint sandwich covariance. It applies no disclosure policy. */
export function summarizeRows({ question, frame, rows }: SiteRows): Summary {
  const figures = within(frame.source, () => summarize(rows.sample, rows.estimands(question)));
  return { format: 'tributary-summary', version: 1, question, n: frame.n, rowsDropped: frame.rowsDropped, ...figures };
}
