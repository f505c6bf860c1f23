import { located, Problems, type Progress } from '#common';
import { needsOf, readFrame, type CodingSource, type Usage } from '#formula';
import type { DataSource, Plan, Question, ReadOptions, Study } from '#protocol';
import { reportData, type DataReport } from './check-reading.js';
import { checkInternalSurvival, checkRows, checkSiteSurvival } from './check-rows.js';
import { codingDoubts } from '../rows/coding/doubts.js';
import { checkExpectations } from '../rows/coding/expectations.js';
import { figuresOf } from '../studies/figures.js';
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
  variables: string[];
  /** What it would be asked for. Left out if a problem hides the names of the terms. */
  figures?: ReturnType<typeof figuresOf>;
  data?: DataReport;
}

export interface CheckReport {
  ok: boolean;
  plan?: Pick<Plan, 'name' | 'model' | 'formula'>;
  terms?: string[];
  data?: DataReport;
  studies: StudyReport[];
  problems: { code: string; message: string; variable?: string }[];
  warnings: { code: string; message: string }[];
}

/** Takes each step that does not rest on one that failed, so that one run shows all that can be known. */
class PlanCheck {
  readonly problems = new Problems();
  readonly report: CheckReport = { ok: false, studies: [], problems: [], warnings: [] };

  constructor(private readonly onProgress?: Progress) {}

  async run(whole: Plan): Promise<void> {
    const { name, model, formula } = whole;
    this.report.plan = { name, model, formula };
    this.problems.attempt(() => checkStudies(whole));
    const isSound = (studies: Study[]): boolean => {
      const problems = new Problems();
      problems.attempt(() => checkStudies({ ...whole, studies }));
      return problems.found.length === 0;
    };
    if (whole.data === undefined || !isSound([])) return;
    const plan = { ...whole, studies: whole.studies.filter((study) => isSound([study])) };

    const internal = await this.read(plan, { ...plan, data: whole.data }, planUsage(plan), {
      declared: plan.variables,
    });
    if (internal) {
      this.report.data = reportData(internal.frame);
      const doubts = this.problems.attempt(() => codingDoubts(plan, internal.frame, internal.usage)) ?? [];
      this.report.warnings = [...internal.frame.warnings, ...doubts].map(({ code, message, detail }) => ({
        code,
        message: detail ?? message,
      }));
      this.report.terms = this.problems.attempt(() => internal.design(formula).names);
      this.problems.attempt(() => checkRows(internal, model, [formula]));
      this.problems.attempt(() => checkDescribed(plan, needsOf(internal.usage).variables));
      this.problems.attempt(() => drawnRows(plan, internal));
      if (this.problems.found.length === 0)
        this.report.warnings.push(...((await this.attempt(targetsOf(plan, internal)))?.warnings ?? []));
    }
    const shared = new Set(this.problems.found.map(({ message }) => message));
    for (const study of plan.studies) {
      const own = new PlanCheck(this.onProgress);
      this.report.studies.push(await own.study(plan, study, internal));
      for (const problem of own.problems.found.filter(({ message }) => !shared.has(message))) {
        this.problems.add(located(`Study "${study.name}"`, problem));
      }
    }
  }

  private async study(plan: Plan, study: Study, internal?: Rows): Promise<StudyReport> {
    const { problems } = this;
    const { name, data, read } = study;
    const usage = studyUsage(plan, study);
    const source = (['data', 'site', 'summary'] as const).find((key) => study[key] !== undefined) ?? 'typed';
    const ask = (rows: Rows, checkSurvival: typeof checkSiteSurvival): Question | undefined => {
      const formulas = study.models.map((model) => reducedFormula(model).text);
      problems.attempt(() => checkRows(rows, plan.model, formulas));
      const question = problems.attempt(() => questionFor(plan, study, rows));
      if (question) problems.attempt(() => checkSurvival(siteRows(question, rows.shared).question, rows.shared));
      return question;
    };
    const question = internal && ask(internal, checkInternalSurvival);
    const report = { name, source, variables: variablesOf(usage), figures: question && figuresOf(question) } as const;

    if (source === 'summary') {
      const inlined = await this.attempt(inlineSummaries({ ...plan, studies: [study] }));
      if (inlined && question) problems.attempt(() => checkSummary(inlined.studies[0].summary, question));
    }
    if (data === undefined) return report;
    // Without the internal coding, the file can still be read by what the plan declares.
    const coding = internal
      ? { fixed: question?.coding ?? internal.frame.coding }
      : { declared: declaredFor(plan, study) };
    const rows = await this.read(plan, { data, read }, usage, coding, true);
    if (!rows) return report;
    if (question) problems.attempt(() => checkExpectations(expectationsFor(plan, internal, question), rows));
    ask(rows, checkSiteSurvival);
    return { ...report, data: reportData(rows.frame) };
  }

  private async read(
    { ties }: Plan,
    { data, read }: { data: DataSource; read?: ReadOptions },
    usage: Usage,
    coding: CodingSource,
    isSite = false,
  ): Promise<Rows | undefined> {
    const frame = await this.attempt(readFrame(data, usage, coding, { ...read, onProgress: this.onProgress }));
    return frame && new Rows(frame, usage, ties, isSite);
  }

  async attempt<T>(step: Promise<T>): Promise<T | undefined> {
    return step.catch((error) => void this.problems.add(error));
  }
}

/** What a plan would read and ask for, and every problem that shows without fitting a model. */
export async function checkPlan(load: Promise<Plan>, onProgress?: Progress): Promise<CheckReport> {
  const check = new PlanCheck(onProgress);
  const plan = await check.attempt(load);
  if (plan) await check.run(plan);
  const problems = check.problems.found.map(({ code, message, variable }) => ({ code, message, variable }));
  return { ...check.report, ok: problems.length === 0, problems };
}
