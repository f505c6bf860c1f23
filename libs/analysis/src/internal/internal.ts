import { cached, located, Problems, within, type Progress } from '#common';
import { aggregate, competingCount, eventCount, fitInternal, levelsIn, type ExternalStudy } from '#estimation';
import { needsOf, parseFormula, type Earlier } from '#formula';
import { MODEL_TRAITS, type Expectation, type Plan, type Question, type Summary } from '#protocol';
import { AGGREGATES_VERSION, type Aggregates } from './aggregates.js';
import { overCopies } from '../imputation/pooled-aggregates.js';
import { readStudyFrame } from '../imputation/read.js';
import { finiteJson } from '../result/finite.js';
import { codingDoubts } from '../rows/coding/doubts.js';
import { expectationOf, numericVariables } from '../rows/coding/expectations.js';
import { answeredBy } from '../studies/figures.js';
import { planUsage, questionFor, questionUsage } from '../studies/questions.js';
import { checkDescribed, describedIn, describeRows } from '../rows/description.js';
import { eventOf } from '../rows/event.js';
import { Rows } from '../rows/rows.js';
import { effectTargets } from './effects.js';
import { labelsOf } from './labels.js';
import { drawnRows, overlapOf, sizeBehind } from './overlap.js';
import { targetsOf, type Targets } from './targets.js';
import { checkStudies } from '../plan/study-checks.js';
import { checkSummary, reportedBy } from '../studies/summaries.js';
import { checkEstimates } from '../studies/estimates.js';
import { rowWarnings } from '../result/warnings/rows.js';

export interface InternalOptions {
  /** Whether to take the data file's SHA-256. */
  hash?: boolean;
  earlier?: Earlier;
  onProgress?: Progress;
}

/** The internal rows, read and coded, and the questions that follow from their coding. */
export interface InternalStudy {
  plan: Plan;
  rows: Rows;
  dataHash?: string;
  /** By study, for those that are not typed in. */
  questions: Map<string, Question>;
  /** For every study, in the plan's order. */
  allQuestions: Question[];
  drawn: Map<string, Int32Array>;
  targets: Targets;
  onProgress?: Progress;
}

export async function readInternal(plan: Plan, options: InternalOptions = {}): Promise<InternalStudy> {
  checkStudies(plan);
  if (plan.data === undefined) throw new TypeError('A plan without `data` has no internal study.');
  const usage = planUsage(plan);
  const frame = await readStudyFrame(plan.data, usage, { declared: plan.variables }, { ...plan.read, ...options });
  const rows = new Rows(frame, usage, plan);

  const problems = new Problems();
  problems.attempt(() => frame.warnings.push(...codingDoubts(plan, frame, usage)));
  problems.attempt(() => rows.sample);
  problems.attempt(() => rows.design(plan.formula));
  problems.attempt(() => checkDescribed(plan, needsOf(usage).variables));
  const drawn = problems.attempt(() => drawnRows(plan, rows)) ?? new Map();
  const questions = new Map<string, Question>();
  const allQuestions: Question[] = [];
  for (const study of plan.studies) {
    try {
      const question = questionFor(plan, study, rows);
      rows.shared.estimands(question);
      rows.requireWholePeople(question, study);
      checkEstimates(plan, study, question, rows.shared);
      allQuestions.push(question);
      if (study.n === undefined) questions.set(study.name, question);
    } catch (error) {
      problems.add(located(`Study "${study.name}"`, error));
    }
  }
  problems.throwIfAny();
  return {
    plan,
    rows,
    dataHash: frame.sha256,
    questions,
    allQuestions,
    drawn,
    targets: await targetsOf(plan, rows),
    onProgress: options.onProgress,
  };
}

const described = new WeakMap<Rows, Map<string, Expectation>>();

/** What a site that is asked this should find in its variables. */
export function expectationsFor(plan: Plan, rows: Rows, question: Question): Expectation[] {
  const known = described.get(rows) ?? new Map<string, Expectation>();
  described.set(rows, known);
  return numericVariables(rows.frame, questionUsage(question)).map(([name, values]) =>
    cached(known, name, () => expectationOf(name, values, plan, rows)),
  );
}

function aggregatesOf(internal: InternalStudy, summaries: Map<string, Summary>): Aggregates {
  const { plan, rows, allQuestions, drawn, targets, onProgress } = internal;
  const { frame, sample } = rows;
  const studies = plan.studies.flatMap((study, index): (ExternalStudy & { question: Question })[] => {
    const { name, baseline } = study;
    const question = allQuestions[index];
    if (study.n === undefined && !summaries.has(name)) return [];
    const summary =
      study.n === undefined ? within(`Study "${name}"`, () => checkSummary(summaries.get(name), question)) : undefined;
    const own = drawn.get(name);
    return [
      {
        name,
        overlap:
          own &&
          within(`Study "${name}"`, () =>
            overlapOf(own, summary ? sizeBehind(summary, own.length) : (study.n as number), rows),
          ),
        baseline,
        question,
        estimands: rows.shared.estimands(summary ? answeredBy(summary) : question),
        reported: reportedBy(study, plan.model, summary),
      },
    ];
  });

  const design = rows.design(plan.formula);
  const fit = within(frame.source, () => fitInternal(sample, design, () => onProgress?.('Fitting the internal model')));
  const { predictions, splines, predictor } = targets;
  const list = targets.list.copy();
  const { effects } = effectTargets(plan, targets.comparisons, rows, list);
  const onStudy = (index: number): void => onProgress?.('Comparing studies', index / studies.length);
  const variance = MODEL_TRAITS[plan.model].isAlwaysRobust ? 'empirical' : plan.variance;
  // Imputed copies are pooled row by row of K, and earlier aggregates had every row.
  const isWhole = plan.imputation !== undefined || frame.earlier !== undefined;
  const aggregates = aggregate(sample, fit, studies, { variance, design, targets: list.targets, isWhole, onStudy });
  const described = describedIn(plan, rows.usage, frame.coding);
  return finiteJson({
    format: 'tributary-aggregates',
    version: AGGREGATES_VERSION,
    model: plan.model,
    formula: parseFormula(plan.formula).text,
    ties: plan.ties,
    rowsDropped: frame.rowsDropped,
    excluded: frame.excluded,
    events: eventCount(sample),
    event: eventOf(rows),
    competingEvents: competingCount(sample),
    levels: levelsIn(sample),
    terms: design.names,
    termOf: design.termOf,
    labels: labelsOf(plan, design),
    design: rows.designSize,
    description: described && describeRows(described, rows),
    targets: list.names.length > 0 ? list.names : undefined,
    predictions,
    splines,
    effects,
    predictor,
    ...aggregates,
    studies: aggregates.studies.map((study, m) => ({ ...study, question: studies[m].question })),
    warnings: [
      ...frame.warnings.map(({ code, message }) => ({ code, message })),
      ...targets.warnings,
      ...rowWarnings(plan, rows, studies, summaries, aggregates.isEmpirical),
    ],
  });
}

/** Fits the internal model, and sets against it the typed studies and those in `summaries`. */
export function computeAggregates(internal: InternalStudy, summaries: Map<string, Summary>): Aggregates {
  return overCopies(internal, (copy) => aggregatesOf(copy, summaries));
}
