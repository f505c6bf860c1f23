// The result of a plan without `data`, from the plan and the sites' replies alone.
import { InputError } from '#common';
import { FIGURE_KINDS, integrateSites, type Reading, type SitesIntegration, type Slopes } from '#estimation';
import { parseFormula } from '#formula';
import {
  canonicalJson,
  MODEL_TRAITS,
  type MissingStudy,
  type Plan,
  type Question,
  type Result,
  type Study,
  type StudyResult,
  type Summary,
} from '#protocol';
import { heterogeneityOf } from '../result/coefficients.js';
import { finiteJson } from '../result/finite.js';
import { Fitted, interval } from '../result/fitted.js';
import type { MatchedStudy } from '../result/matching.js';
import { present, variableLabels } from '../result/present.js';
import { studyResult } from '../result/studies.js';
import { eventOf } from '../rows/event.js';
import type { Rows } from '../rows/rows.js';
import { answeredBy, figuresOf } from '../studies/figures.js';
import { reportedBy } from '../studies/summaries.js';
import { isComplete } from './complete.js';
import { blankRows, questionsOf } from './open.js';
import { ownModel, ownSubject, slopesOf } from './own-model.js';
import { isSitesOwn, Replies, SAYS_NOTHING, type Exchange } from './rounds.js';
import { consortiumWarnings, roundsOf } from './warnings.js';

/** A study with its figures, in the form that a result's tables and warnings take. */
function matched(
  plan: Plan,
  study: Study,
  asked: Question,
  answer?: { summary: Summary; excess?: number[][] },
): MatchedStudy {
  const { summary, excess } = answer ?? {};
  const question = summary ? answeredBy(summary) : asked;
  const figures = figuresOf(question).map(({ kind }, row) => ({ kind, row, predicted: 0 }));
  return {
    study,
    summary,
    aggregates: { name: study.name, question, figures },
    reported: { ...reportedBy(study, plan.model, summary), excess },
  };
}

/** Which curve each figure lies on. */
function pointsOf(question: Question): ({ subgroup: number; time: number; rises?: boolean } | undefined)[] {
  const rows = [...question.survival, ...(question.incidence ?? [])];
  let next = 0;
  return figuresOf(question).map(({ kind }) => {
    const { curve } = FIGURE_KINDS[kind];
    if (!curve) return undefined;
    const { subgroup, time } = rows[next++];
    const first = rows.findIndex((row) => row.subgroup === subgroup);
    return { subgroup: 2 * first + Number(curve.rises), time, rises: curve.rises };
  });
}

/** The studies that take part, after checking that they were asked what the plan says. */
function participants(
  plan: Plan,
  replies: Replies,
  rows: Rows,
  missing: MissingStudy[],
): { all: MatchedStudy[]; silent: MissingStudy[] } {
  const silent: MissingStudy[] = [];
  const all = [...questionsOf(plan, rows)].flatMap(([study, question]) => {
    const { name } = study;
    if (study.n !== undefined) return matched(plan, study, question);
    if (!replies.latest.has(name)) {
      if (missing.some((one) => one.name === name)) return [];
      throw new InputError('missing-summary', `Study "${name}" has no summary, and is not named as missing.`);
    }
    if (canonicalJson(replies.first.get(name)?.question) !== canonicalJson(question)) {
      throw new InputError('exchange-mismatch', `Study "${name}" was not asked what the plan says.`);
    }
    const answer = replies.asSummary(name);
    // A complete site counts through its score, which may bear on a sum of slopes and on none alone.
    if (!answer.isEmpty || isComplete(plan, study)) return matched(plan, study, question, answer);
    silent.push({ name, reason: SAYS_NOTHING });
    return [];
  });
  return { all, silent };
}

/** A complete site's figures are its slopes, set against the average site's. */
function completeResult(
  site: MatchedStudy,
  found: SitesIntegration['complete'][number],
  terms: string[],
  average: Slopes,
): StudyResult {
  const { estimates, covariance } = site.summary as Summary;
  const { question } = site.aggregates;
  const named = figuresOf(question);
  const figures = named.flatMap((figure, i) => {
    if (figure.formula !== question.models[0]?.formula || isSitesOwn(figure)) return [];
    const reported = { estimate: estimates[i], se: Math.sqrt(covariance[i][i]) };
    return { ...figure, reported, predicted: average.estimates[terms.indexOf(figure.label)], used: true };
  });
  return { ...studyResult(site, { ...found, weight: 1, figures: [], tilts: [] }, terms.length), figures };
}

export async function combineConsortium(
  plan: Plan,
  exchanges: Exchange[],
  missing: MissingStudy[] = [],
): Promise<Result> {
  const replies = new Replies(plan, exchanges);
  const lead = plan.studies.find((study) => isComplete(plan, study) && replies.latest.has(study.name));
  if (!lead) {
    throw new InputError(
      'no-complete-study',
      'No complete study gave a summary, so nothing can be said of the full model.',
    );
  }
  const rows = blankRows(plan, (replies.first.get(lead.name) as Exchange).question.coding);
  const { all, silent } = participants(plan, replies, rows, missing);
  const complete = all.filter(({ study }) => isComplete(plan, study));
  const others = all.filter(({ study }) => !isComplete(plan, study));
  const subject = await slopesOf(plan, rows);
  const { terms } = subject;
  const readings = complete.map(({ study }) => replies.readings.get(study.name) as Reading);
  const integration = integrateSites(
    {
      answers: replies.answers,
      labels: replies.figures.filter((figure) => !isSitesOwn(figure)).map(({ label }) => label),
      p: terms.length,
      complete: readings,
      others: others.map(({ study: { name, baseline }, aggregates: { question }, reported }) => {
        return { name, baseline, reported, figures: replies.placesOf(question), points: pointsOf(question) };
      }),
    },
    plan,
  );

  const fitted = ({ estimates, covariance }: Slopes): Fitted => new Fitted(terms, estimates, covariance);
  const presented = present(plan, subject, {
    internal: fitted(integration.alone),
    integrated: fitted(integration.average),
  });
  const newSite = fitted(integration.newSite);
  const ofSites = await ownSubject(plan, rows);
  const byName = new Map<string, StudyResult>();
  complete.forEach((site, h) => {
    const found = integration.complete[h];
    const own = ownModel(plan, ofSites, replies, site.study.name, found.own);
    byName.set(site.study.name, { ...completeResult(site, found, terms, integration.average), ...own });
  });
  others.forEach((other, m) => {
    const found = integration.others[m];
    const { caseMixDistance: distance, unitVariances } = found;
    // A normal population that is tilted so far keeps this much of its size.
    const caseMix =
      distance === undefined ? undefined : { effectiveSampleSize: sizeOf(complete) * Math.exp(-distance), tilts: [] };
    const unitCovariance = unitVariances.map((variance, i) => unitVariances.map((_, j) => (i === j ? variance : 0)));
    Object.assign(other.aggregates, { caseMix, unitCovariance });
    byName.set(other.study.name, studyResult(other, { ...found, weight: 1 }, terms.length));
  });

  const summaries = complete.map(({ summary }) => summary as Summary);
  const described = all.flatMap(({ study, summary }) =>
    summary?.description ? { study: study.name, n: summary.n, ...summary.description } : [],
  );
  const isModelBased = replies.answers.trusted !== undefined && readings.some(({ expansion }) => expansion);
  const result: Result = {
    format: 'tributary-result',
    version: 1,
    name: plan.name,
    model: plan.model,
    formula: parseFormula(plan.formula).text,
    ties: MODEL_TRAITS[plan.model].hasRiskSets ? plan.ties : undefined,
    penalty: plan.penalty,
    variance: isModelBased ? 'model' : 'robust',
    weighting: plan.weighting,
    consortium: { complete: complete.map(({ study }) => study.name) },
    rounds: roundsOf(replies),
    n: sizeOf(complete),
    rowsDropped: summaries.reduce((sum, { rowsDropped }) => sum + rowsDropped, 0),
    event: eventOf(rows),
    ...presented,
    coefficients: presented.coefficients.map((coefficient) => {
      const uncertain = newSite.named(coefficient.term);
      const { lower, upper } = interval(uncertain);
      return { ...coefficient, newSite: { se: uncertain.se, lower, upper } };
    }),
    patients: described.length > 0 ? described : undefined,
    labels: subject.labels && variableLabels(plan),
    compatibility: integration.compatibility,
    heterogeneity: heterogeneityOf(terms, integration),
    studies: all.map(({ study: { name } }) => ({
      ...(byName.get(name) as StudyResult),
      round: replies.answered.get(name),
    })),
    missing: [...missing, ...silent],
    diagnostics: { robustToModelSe: [] },
    warnings: [],
  };
  result.warnings = consortiumWarnings(plan, result, { all, complete, others }, integration, replies);
  return finiteJson(result);
}

const sizeOf = (sites: MatchedStudy[]): number => sites.reduce((sum, { summary }) => sum + (summary?.n ?? 0), 0);

/** A result with what concerns other studies taken out, for one site's steward. Nothing, if it took no part. */
export function ownResult(result: Result, name: string): Result | undefined {
  const own = result.studies.find((study) => study.name === name);
  if (!own) return undefined;
  return finiteJson({
    ...result,
    studies: [own],
    missing: [],
    patients: result.patients?.filter(({ study }) => study === name),
    warnings: result.warnings.filter(({ study = name }) => study === name),
  });
}
