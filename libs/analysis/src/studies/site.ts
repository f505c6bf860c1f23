import { InputError, suggestion, within, type Progress } from '#common';
import { expand, expansionInfluences, summarize, type Outcome } from '#estimation';
import { parseFormula, readFrame, type Design, type Formula, type Frame } from '#formula';
import {
  curveRows,
  withNotes,
  type DataSource,
  type Expectation,
  type Mapping,
  type Plan,
  type Question,
  type ReadOptions,
  type Summary,
} from '#protocol';
import { checkExpectations, declaredRange, numericVariables } from '../rows/coding/expectations.js';
import { answeredBy, figuresOf, HELD_DIGITS } from './figures.js';
import { declaredFor, questionFor, questionUsage, studyUsage, WRITE_NUMBERS } from './questions.js';
import { describeRows } from '../rows/description.js';
import { Rows } from '../rows/rows.js';
import { blurredSample, type Blur } from './site-blur.js';
import { checkQuestion, checkStudies } from '../plan/study-checks.js';

/** A site's complete rows for one question: what its disclosure policy inspects, and what is then summarised. */
export interface SiteRows {
  asked: Question;
  leftOut: NonNullable<Summary['leftOut']>;
  /** What was asked, less the figures that are left out. */
  question: Question;
  frame: Frame;
  outcome: Outcome;
  models: { formula: Formula; design: Design }[];
  /** Its points on curves, of survival or of incidence. */
  survival: { subgroup: string; time: number; members: Uint8Array }[];
  means: { text: string; values: Float64Array }[];
  rows: Rows;
  /** Everything that is summarised is computed from `blurredSample(rows.sample, blur)`. */
  blur?: Blur;
}

export type SiteReadOptions = ReadOptions & {
  onProgress?: Progress;
  hash?: boolean;
  mapping?: Mapping;
  expected?: Expectation[];
  /** A column that identifies people, which is read whatever the question. */
  person?: string;
};

export function siteRows(asked: Question, rows: Rows, withheld: number[] = []): SiteRows {
  const leftOut = figuresOf(asked).flatMap(({ label, formula }, figure): SiteRows['leftOut'] => {
    if (
      formula !== undefined &&
      (rows.design(formula).inestimable?.includes(label) || rows.furtherTerm(formula, label)?.column === -1)
    )
      return [{ figure, reason: 'absent-level' }];
    return withheld.includes(figure) ? [{ figure, reason: 'withheld' }] : [];
  });
  const question = answeredBy({ question: asked, leftOut });
  rows.requireWholePeople(question);
  if (withheld.length === 0 && question.models.length + curveRows(question).length === 0) {
    throw asked.models.map(({ formula }) => rows.design(formula).gap).find(Boolean);
  }
  return {
    asked,
    leftOut,
    question,
    rows,
    frame: rows.frame,
    outcome: rows.sample.outcome,
    models: question.models.map(({ formula }) => ({ formula: parseFormula(formula), design: rows.design(formula) })),
    survival: curveRows(question).map((row) => ({ ...row, members: rows.members(row.subgroup) })),
    means: question.means.map((text) => ({ text, values: rows.values(text) })),
  };
}

/** The same with only some `rows`, or `without` some of the figures that it has. */
export function narrowRows(site: SiteRows, only: { rows?: (row: number) => boolean; without?: number[] }): SiteRows {
  const { asked, leftOut, frame } = site;
  const given = [...figuresOf(asked).keys()].filter((place) => !leftOut.some(({ figure }) => figure === place));
  const withheld = [
    ...leftOut.flatMap(({ figure, reason }) => (reason === 'withheld' ? figure : [])),
    ...(only.without ?? []).map((index) => given[index]),
  ];
  if (!only.rows) return siteRows(asked, site.rows, withheld);
  const kept = new Int32Array(frame.n).map((_, row) => row).filter(only.rows);
  return siteRows(asked, new Rows(frame.subset(kept), site.rows.usage, asked, true), withheld);
}

/** Reads a site's data, coded as the question says, and holds them to what is `expected`. */
export async function readSiteRows(question: Question, data: DataSource, read?: SiteReadOptions): Promise<SiteRows> {
  checkQuestion(question);
  const usage = questionUsage(question);
  const rows = new Rows(
    await readFrame(data, { ...usage, person: read?.person }, { fixed: question.coding }, read),
    usage,
    question,
    true,
  );
  const site = siteRows(question, rows);
  checkExpectations(read?.expected ?? [], rows);
  return site;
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
  const frame = await readFrame(data, { ...usage, person: read?.person }, { declared: declaredFor(plan, study) }, read);
  for (const variable of frame.learnt.keys()) {
    const message = `${variable} takes numbers from the internal rows, which are not here. ${WRITE_NUMBERS}`;
    throw new InputError('data-dependent-term', message, { variable });
  }
  const rows = new Rows(frame, usage, plan, true);
  const site = siteRows(questionFor(plan, study, rows), rows);
  checkExpectations(
    numericVariables(frame, usage).map(([name]) => ({ name, range: declaredRange(plan, name) })),
    rows,
  );
  return site;
}

const heldAt = ({ at }: Question): Question['at'] =>
  at?.map((value) => value && Number(value.toPrecision(HELD_DIGITS)));

/** In a later round: each row's influence on each coefficient figure, for the policy to inspect. */
export function expansionResiduals({ question, frame, rows }: SiteRows): Float64Array[] {
  return within(frame.source, () => expansionInfluences(rows.sample, rows.estimands(question), heldAt(question) ?? []));
}

/** The site's figures, N and their joint sandwich covariance. It applies no disclosure policy. */
export function summarizeRows({ asked, leftOut, question, frame, rows, blur }: SiteRows): Summary {
  const sample = blurredSample(rows.sample, blur);
  const estimands = rows.estimands(question);
  const at = heldAt(question);
  const figures = within(frame.source, () => (at ? expand(sample, estimands, at) : summarize(sample, estimands)));
  const { n, rowsDropped } = frame;
  return withNotes(
    { format: 'tributary-summary', version: at ? 3 : 1, question: asked, n, rowsDropped, ...figures },
    {
      leftOut,
      design: rows.designSize,
      description: asked.describe && describeRows(asked.describe, { frame, sample }),
    },
  );
}
