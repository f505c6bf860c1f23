import { InputError, suggestion, within, type Progress } from '#common';
import { expand, expansionInfluences, summarize, type Outcome } from '#estimation';
import { parseFormula, type Design, type Formula, type Frame, WRITE_NUMBERS } from '#formula';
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
import { checkExpectations, declaredRange, numericVariables, type SiteDoubt } from '../rows/coding/expectations.js';
import { pooledFigures } from '../imputation/pooled-figures.js';
import { readStudyFrame } from '../imputation/read.js';
import { answeredBy, figuresOf, HELD_DIGITS } from './figures.js';
import { declaredFor, questionFor, questionUsage, studyUsage } from './questions.js';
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
  doubts: SiteDoubt[];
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

export function siteRows(asked: Question, rows: Rows): SiteRows {
  const leftOut = figuresOf(asked).flatMap(({ label, formula }, figure): SiteRows['leftOut'] => {
    if (formula === undefined) return [];
    const isAbsent =
      rows.design(formula).inestimable?.includes(label) || rows.furtherTerm(formula, label)?.column === -1;
    return isAbsent ? [{ figure, reason: 'absent-level' }] : [];
  });
  const question = answeredBy({ question: asked, leftOut });
  rows.requireWholePeople(question);
  if (question.models.length + curveRows(question).length === 0) {
    throw asked.models.map(({ formula }) => rows.design(formula).gap).find(Boolean);
  }
  return {
    asked,
    leftOut,
    question,
    doubts: [],
    rows,
    frame: rows.frame,
    outcome: rows.sample.outcome,
    models: question.models.map(({ formula }) => ({ formula: parseFormula(formula), design: rows.design(formula) })),
    survival: curveRows(question).map((row) => ({ ...row, members: rows.members(row.subgroup) })),
    means: question.means.map((text) => ({ text, values: rows.values(text) })),
  };
}

/** The same question of the rows at these places, in this order. */
export function narrowRows({ asked, frame, rows, doubts }: SiteRows, places: Int32Array): SiteRows {
  // A bare column would be gathered twice.
  const evaluated = new Map([...frame.evaluated].filter(([text, column]) => column !== frame.columns.get(text)));
  return { ...siteRows(asked, rows.withFrame(frame.copy({ evaluated }).subset(places))), doubts };
}

/** Reads a site's data, coded as the question says, and holds them to what is `expected`. */
export async function readSiteRows(question: Question, data: DataSource, read?: SiteReadOptions): Promise<SiteRows> {
  checkQuestion(question);
  const usage = questionUsage(question);
  const rows = new Rows(
    await readStudyFrame(data, { ...usage, person: read?.person }, { fixed: question.coding }, read),
    usage,
    question,
    true,
  );
  return { ...siteRows(question, rows), doubts: checkExpectations(read?.expected ?? [], rows) };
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
  const frame = await readStudyFrame(
    data,
    { ...usage, person: read?.person },
    { declared: declaredFor(plan, study) },
    read,
  );
  for (const variable of frame.learnt.keys()) {
    const message = `${variable} takes numbers from the internal rows, which are not here. ${WRITE_NUMBERS}`;
    throw new InputError('data-dependent-term', message, { variable });
  }
  const rows = new Rows(frame, usage, plan, true);
  const site = siteRows(questionFor(plan, study, rows), rows);
  const expected = numericVariables(frame, usage).map(([name]) => ({ name, range: declaredRange(plan, name) }));
  return { ...site, doubts: checkExpectations(expected, rows) };
}

const heldAt = ({ at }: Question): Question['at'] =>
  at?.map((value) => value && Number(value.toPrecision(HELD_DIGITS)));

/** In a later round: each row's influence on each coefficient figure, for the policy to inspect. */
export function expansionResiduals({ question, frame, rows }: SiteRows): Float64Array[] {
  return within(frame.source, () => expansionInfluences(rows.sample, rows.estimands(question), heldAt(question) ?? []));
}

/** The site's figures, N and their joint sandwich covariance. It refuses nothing, and counts no exclusion below `fewest`. */
export function summarizeRows({ asked, leftOut, question, frame, rows, doubts, blur }: SiteRows, fewest = 5): Summary {
  const at = heldAt(question);
  const { imputation, description, ...figures } = pooledFigures(rows, (copy) => {
    const sample = blurredSample(copy.sample, blur);
    const estimands = copy.estimands(question);
    return {
      ...within(frame.source, () => (at ? expand(sample, estimands, at) : summarize(sample, estimands))),
      description: asked.describe && describeRows(asked.describe, { frame: copy.frame, sample }),
    };
  });
  const { n, rowsDropped } = frame;
  const safely = (count: number): number => count && Math.max(count, fewest);
  return withNotes(
    { format: 'tributary-summary', version: at ? 3 : 1, question: asked, n, rowsDropped, ...figures },
    {
      leftOut,
      excluded: frame.excluded?.map((step) => ({ ...step, rows: safely(step.rows), unknown: safely(step.unknown) })),
      design: rows.designSize,
      description,
      imputation,
      droppedRowsDiffer: frame.warnings.some(({ code }) => code === 'dropped-rows-differ') || undefined,
      doubts: doubts.map(({ code, variable }) => ({ code, variable })),
    },
  );
}
