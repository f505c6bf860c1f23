import { InputError, located, Problems, type Progress } from '#common';
import {
  parsePlan,
  type Expectation,
  type MissingStudy,
  type Plan,
  type PlanInput,
  type Question,
  type Result,
  type Summary,
  type Warning,
} from '#protocol';
import { combineConsortium } from './consortium/combine.js';
import { mostRounds } from './consortium/complete.js';
import { localDictionaries, openConsortium } from './consortium/open.js';
import { answersOf, EMPTY_FAILURES, FIT_FAILURES, nextRound, type Exchange } from './consortium/rounds.js';
import { computeAggregates, expectationsFor, readInternal, type InternalOptions } from './internal/internal.js';
import { checkStudies } from './plan/study-checks.js';
import { combine } from './result/combine.js';
import { sparseSiteWarnings } from './result/warnings/sparse.js';
import { readSiteRows, summarizeRows, type SiteRows } from './studies/site.js';
import { inlineSummaries, suppliedSummaries } from './studies/summaries.js';

export interface FitOptions {
  /** Told of long reads and fits. */
  onProgress?: Progress;
}

export interface AnalysisOptions extends InternalOptions {
  /** How a site answers, if not with exact figures. */
  summarize?: (site: SiteRows) => Summary;
}

export interface LocalAnalysis {
  result: Result;
  /** Each study's latest. */
  summaries: Map<string, Summary>;
  dataHash?: string;
}

/** Plays the sites of every round in this process, one at a time, so that only one site's rows are in memory. */
class LocalSites {
  readonly exchanges: Exchange[] = [];
  readonly missing: MissingStudy[] = [];
  readonly warnings: Warning[] = [];
  /** Failures that stand unless a later round brings an answer. */
  private readonly pending = new Map<string, unknown>();

  constructor(
    private readonly plan: Plan,
    private readonly expected: (study: string, question: Question) => Expectation[] | undefined,
    private readonly options: AnalysisOptions,
  ) {}

  async askAll(first: Map<string, Question>): Promise<void> {
    for (const [study, summary] of suppliedSummaries(this.plan)) {
      this.exchanges.push({ round: 1, study, question: first.get(study) as Question, summary });
    }
    for (let round = 1, questions = first; questions.size > 0; round++) {
      await this.ask(round, questions);
      questions = nextRound(this.plan, this.exchanges);
    }
    const problems = new Problems();
    for (const error of this.pending.values()) problems.add(error);
    problems.throwIfAny();
  }

  get latest(): Map<string, Summary> {
    return new Map(this.exchanges.flatMap(({ study, summary }) => (summary ? [[study, summary]] : [])));
  }

  private async ask(round: number, questions: Map<string, Question>): Promise<void> {
    const { plan } = this;
    const { onProgress, summarize = summarizeRows } = this.options;
    const problems = new Problems();
    for (const { name: study, data, read } of plan.studies) {
      const question = questions.get(study);
      if (!question || data === undefined) continue;
      try {
        const site = await readSiteRows(question, data, {
          ...read,
          onProgress,
          expected: this.expected(study, question),
        });
        onProgress?.(round === 1 ? `Summarising ${study}` : `Summarising ${study}, round ${round}`);
        this.exchanges.push({ round, study, question, summary: summarize(site) });
        this.pending.delete(study);
        if (round === 1 && mostRounds(plan) === 1)
          this.warnings.push(...sparseSiteWarnings(study, site.rows.estimands(site.question)));
      } catch (error) {
        const failure = error instanceof InputError && mostRounds(plan) > 1 ? error.code : '';
        const named = located(`Study "${study}"`, error);
        this.exchanges.push({ round, study, question, failure });
        if (EMPTY_FAILURES.includes(failure)) this.leaveOut(study, failure);
        else if (!FIT_FAILURES.includes(failure)) problems.add(named);
        else if (round === 1) this.pending.set(study, named);
      }
    }
    problems.throwIfAny();
  }

  private leaveOut(name: string, reason: string): void {
    this.pending.delete(name);
    this.missing.push({ name, reason });
  }
}

async function analyseSites(plan: Plan, options: AnalysisOptions): Promise<LocalAnalysis> {
  checkStudies(plan);
  const { questions, expected } = openConsortium(plan, await localDictionaries(plan));
  const sites = new LocalSites(plan, (study) => expected.get(study), options);
  await sites.askAll(questions);
  const result = await combineConsortium(plan, sites.exchanges, sites.missing);
  result.warnings.push(...sites.warnings);
  return { result, summaries: sites.latest };
}

async function analyseInternal(plan: Plan, options: AnalysisOptions): Promise<LocalAnalysis> {
  const internal = await readInternal(plan, options);
  const sites = new LocalSites(plan, (_, question) => expectationsFor(plan, internal.rows, question), options);
  await sites.askAll(internal.questions);
  const answers = answersOf(plan, sites.exchanges);
  const result = combine(plan, computeAggregates(internal, answers.summaries), { ...answers, missing: sites.missing });
  // Here the rows are at hand, so a warning may quote them.
  const doubts = [...internal.rows.frame.warnings];
  for (const warning of result.warnings) {
    if (warning.message === doubts[0]?.message) warning.message = doubts.shift()?.detail ?? warning.message;
  }
  result.warnings.push(...sites.warnings);
  return { result, summaries: sites.latest, dataHash: internal.dataHash };
}

/** The whole analysis in this process, with what it was made from. */
export async function analyse(plan: Plan, options: AnalysisOptions = {}): Promise<LocalAnalysis> {
  const remote = plan.studies.find(({ site }) => site !== undefined);
  if (remote) {
    throw new InputError(
      'needs-coordinator',
      `Study "${remote.name}" names a \`site\`, which only a coordinator can ask. Submit the plan to one, or give the study \`data\` or a \`summary\`.`,
    );
  }
  return (plan.data === undefined ? analyseSites : analyseInternal)(await inlineSummaries(plan), options);
}

/**
 * Fits a plan's model to the internal data, or else to its complete studies, and updates it with every study's figures.
 * Paths are relative to the working directory. Bad input rejects with an `InputError`.
 */
export async function fit(plan: PlanInput, { onProgress }: FitOptions = {}): Promise<Result> {
  return (await analyse(parsePlan(plan), { onProgress })).result;
}
