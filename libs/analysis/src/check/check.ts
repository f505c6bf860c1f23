import { located, Problems, type Progress } from '#common';
import { INTERCEPT, needsOf, type CodingSource, type Doubt, type Usage } from '#formula';
import type { Coding, DataSource, Expectation, Plan, Question, ReadOptions, Study } from '#protocol';
import { reportData, type DataReport } from './check-reading.js';
import { checkInternalSurvival, checkRows, checkSiteSurvival } from './check-rows.js';
import { codingDoubts, timeAsStatus } from '../rows/coding/doubts.js';
import { checkExpectations } from '../rows/coding/expectations.js';
import { sitesAgainstEachOther } from '../rows/coding/peers.js';
import { isComplete, mostRounds, withFigures } from '../consortium/complete.js';
import { blankRows, localDictionaries, openConsortium, type Dictionaries } from '../consortium/open.js';
import { ownSubject } from '../consortium/own-model.js';
import { EMPTY_FAILURES, FIT_FAILURES } from '../consortium/rounds.js';
import { competingWarnings } from '../result/warnings/competing.js';
import { unusedValues } from '../result/warnings/unused-values.js';
import { restrictions } from '../result/warnings/restrictions.js';
import { checkEstimates } from '../studies/estimates.js';
import { figuresOf } from '../studies/figures.js';
import { readStudyFrame } from '../imputation/read.js';
import { expectationsFor } from '../internal/internal.js';
import { declaredFor, planUsage, questionFor, reducedFormula, studyUsage, variablesOf } from '../studies/questions.js';
import { drawnRows } from '../internal/overlap.js';
import { targetsOf } from '../internal/targets.js';
import { checkDescribed } from '../rows/description.js';
import { Rows } from '../rows/rows.js';
import { siteRows } from '../studies/site.js';
import { checkStudies } from '../plan/study-checks.js';
import { checkSummary, inlineSummaries } from '../studies/summaries.js';

export interface StudyReport {
  name: string;
  source: 'data' | 'site' | 'summary' | 'typed';
  /** In a plan without `data`, it gives the full model. */
  isComplete?: boolean;
  subset?: string;
  variables: string[];
  /** What it would be asked for. Left out if a problem hides the names of the terms. */
  figures?: ReturnType<typeof figuresOf>;
  data?: DataReport;
}

export interface CheckReport {
  ok: boolean;
  plan?: Pick<Plan, 'name' | 'model' | 'formula' | 'subset'>;
  terms?: string[];
  data?: DataReport;
  studies: StudyReport[];
  problems: { code: string; message: string; variable?: string }[];
  warnings: { code: string; message: string }[];
}

interface CheckOptions {
  onProgress?: Progress;
  /** Of the sites that a coordinator would ask, by study. */
  dictionaries?: Dictionaries;
}

/** What a study is asked, and should find in its rows. */
interface Asked {
  question?: Question;
  expected?: Expectation[];
  /** The internal coding, where a problem hides the question. */
  coding?: Coding;
}

/** Takes each step that does not rest on one that failed, so that one run shows all that can be known. */
class PlanCheck {
  readonly problems = new Problems();
  readonly report: CheckReport = { ok: false, studies: [], problems: [], warnings: [] };

  constructor(private readonly options: CheckOptions) {}

  async run(plan: Plan): Promise<void> {
    const { name, model, formula, data, subset } = plan;
    this.report.plan = { name, model, formula, subset };
    this.problems.attempt(() => checkStudies(plan));
    if (this.problems.found.length === 0) this.warn(unusedValues(plan));
    await (data === undefined ? this.sites(plan) : this.internal(plan, data));
  }

  private async internal(whole: Plan, data: DataSource): Promise<void> {
    const { problems, report } = this;
    const isSound = (studies: Study[]): boolean => {
      const own = new Problems();
      own.attempt(() => checkStudies({ ...whole, studies }));
      return own.found.length === 0;
    };
    if (!isSound([])) return;
    const plan = { ...whole, studies: whole.studies.filter((study) => isSound([study])) };
    const rows = await this.read(plan, { ...plan, data }, planUsage(plan), { declared: plan.variables });
    if (rows) {
      const before = problems.found.length;
      report.data = reportData(rows.frame);
      const doubts = problems.attempt(() => codingDoubts(plan, rows.frame, rows.usage)) ?? [];
      report.terms = problems.attempt(() => rows.design(plan.formula).names);
      problems.attempt(() => checkRows(rows, plan.model, [plan.formula]));
      if (problems.found.length === before) {
        doubts.push(...competingWarnings(plan, rows), ...((await this.attempt(targetsOf(plan, rows)))?.warnings ?? []));
      }
      problems.attempt(() => checkDescribed(plan, needsOf(rows.usage).variables));
      problems.attempt(() => drawnRows(plan, rows));
      this.warn([...rows.frame.warnings, ...doubts]);
    }
    await this.studies(plan, (own, study) => {
      const question = rows && own.ask(plan, study, rows, checkInternalSurvival);
      if (!question) return { coding: rows?.frame.coding };
      own.problems.attempt(() => rows.requireWholePeople(question, study));
      own.problems.attempt(() => checkEstimates(plan, study, question, rows.shared));
      return { question, expected: own.problems.attempt(() => expectationsFor(plan, rows, question)) };
    });
  }

  private async sites(written: Plan): Promise<void> {
    const { problems, report } = this;
    const plan = problems.found.length === 0 && (await this.attempt(inlineSummaries(written)));
    if (!plan) return;
    const dictionaries = new Map([...(await localDictionaries(plan)), ...(this.options.dictionaries ?? [])]);
    const open = problems.attempt(() => openConsortium(plan, dictionaries));
    const complete = open?.questions.get(plan.studies.find((study) => isComplete(plan, study))?.name ?? '');
    if (!open || !complete) return;
    const rows = blankRows(plan, complete.coding);
    report.terms = rows.design(plan.formula).names.filter((term) => term !== INTERCEPT);
    await this.attempt(ownSubject(plan, rows));
    const peers = problems.attempt(() => sitesAgainstEachOther(plan, dictionaries));
    this.warn([...timeAsStatus(rows.usage), ...(peers?.warnings ?? [])]);
    await this.studies(plan, (_, study) => ({
      question: open.questions.get(study.name) ?? questionFor(plan, study, rows),
      expected: open.expected.get(study.name),
    }));
  }

  /** A problem that the plan as a whole has is not told again for each study. */
  private async studies(plan: Plan, asked: (own: PlanCheck, study: Study) => Asked): Promise<void> {
    const shared = new Set(this.problems.found.map(({ message }) => message));
    for (const written of plan.studies) {
      const own = new PlanCheck(this.options);
      const [study] = (await own.attempt(inlineSummaries({ ...plan, studies: [written] })))?.studies ?? [written];
      const where = `Study "${study.name}"`;
      this.report.studies.push(await own.study(plan, study, asked(own, study)));
      own.warn(restrictions(plan, study).map(([code, message]) => ({ code, message })));
      this.warn(own.report.warnings.map(({ code, message }) => ({ code, message: `${where}: ${message}` })));
      for (const problem of own.problems.found.filter(({ message }) => !shared.has(message))) {
        this.problems.add(located(where, problem));
      }
    }
  }

  /** The question that some rows settle, after checking that they can give its figures. */
  private ask(plan: Plan, study: Study, rows: Rows, checkCurves: typeof checkSiteSurvival): Question | undefined {
    const { problems } = this;
    const formulas = withFigures(plan, study).models.map((model) => reducedFormula(model).text);
    problems.attempt(() => checkRows(rows, plan.model, formulas));
    const question = problems.attempt(() => questionFor(plan, study, rows));
    if (question) problems.attempt(() => checkCurves(siteRows(question, rows.shared).question, rows.shared));
    return question;
  }

  private async study(plan: Plan, study: Study, { question, expected, coding }: Asked): Promise<StudyReport> {
    const { problems } = this;
    const { name, data, read } = study;
    const usage = studyUsage(plan, study);
    const source = (['data', 'site', 'summary'] as const).find((key) => study[key] !== undefined) ?? 'typed';
    const report: StudyReport = {
      name,
      source,
      ...(isComplete(plan, study) && { isComplete: true }),
      subset: study.subset,
      variables: variablesOf(usage),
      figures: question && figuresOf(question),
    };
    if (question && typeof study.summary === 'object') problems.attempt(() => checkSummary(study.summary, question));
    if (data === undefined) return report;
    // Without the internal coding, the file can still be read by what the plan declares.
    const fixed = question?.coding ?? coding;
    const rows = await this.read(
      plan,
      { data, read },
      usage,
      fixed ? { fixed } : { declared: declaredFor(plan, study) },
      true,
    );
    if (rows) {
      const doubts = problems.attempt(() => checkExpectations(expected ?? [], rows)) ?? [];
      this.warn(doubts.map(({ code, detail }) => ({ code, message: detail })));
      this.ask(plan, study, rows, checkSiteSurvival);
    }
    if (mostRounds(plan) > 1) this.excuseSmallSite();
    return { ...report, data: rows && reportData(rows.frame) };
  }

  /** With later rounds, a site that cannot fit a model alone still takes part, and one with no events is left out. */
  private excuseSmallSite(): void {
    for (const problem of this.problems.found.splice(0)) {
      const { code, message } = problem;
      if (FIT_FAILURES.includes(code))
        this.warn([{ code, message: `${message} It can still take part in later rounds.` }]);
      else if (EMPTY_FAILURES.includes(code)) this.warn([{ code, message: `${message} A fit leaves this study out.` }]);
      else this.problems.add(problem);
    }
  }

  private warn(doubts: Doubt[]): void {
    this.report.warnings.push(...doubts.map(({ code, message, detail = message }) => ({ code, message: detail })));
  }

  private async read(
    { ties }: Plan,
    { data, read }: { data: DataSource; read?: ReadOptions },
    usage: Usage,
    coding: CodingSource,
    isSite = false,
  ): Promise<Rows | undefined> {
    const frame = await this.attempt(
      readStudyFrame(data, usage, coding, { ...read, onProgress: this.options.onProgress }),
    );
    return frame && new Rows(frame, usage, ties, isSite);
  }

  async attempt<T>(step: Promise<T>): Promise<T | undefined> {
    return step.catch((error) => void this.problems.add(error));
  }
}

/** What a plan would read and ask for, and every problem that shows without fitting a model. */
export async function checkPlan(
  load: Promise<Plan>,
  onProgress?: Progress,
  dictionaries?: Dictionaries,
): Promise<CheckReport> {
  const check = new PlanCheck({ onProgress, dictionaries });
  const plan = await check.attempt(load);
  if (plan) await check.run(plan);
  const problems = check.problems.found.map(({ code, message, variable }) => ({ code, message, variable }));
  return { ...check.report, ok: problems.length === 0, problems };
}
