import { readFile } from 'node:fs/promises';
import { InputError, within } from '#common';
import { covarianceProblem, type Reported } from '#estimation';
import { parseExpression } from '#formula';
import {
  canonicalJson,
  MODEL_TRAITS,
  curveRows,
  faultsIn,
  SUMMARY_VERSION,
  summarySchema,
  type Model,
  type Plan,
  type Question,
  type Study,
  type Summary,
} from '#protocol';
import { decodeText, fileError } from '#tables';
import { answeredBy, FIGURES, figuresOf } from './figures.js';
import { typedFigures } from './typed-figures.js';

function invalid(problem: string): InputError {
  return new InputError('invalid-summary', `${problem}. Make it again with \`tributary summarize\`.`);
}

function parseSummary(input: unknown): Summary {
  const parsed = summarySchema.safeParse(input);
  if (parsed.success) return parsed.data;
  const { format, version } = Object(input) as Record<string, unknown>;
  if (format !== 'tributary-summary') throw invalid('This is not a Tributary summary');
  if (typeof version === 'number' && version > SUMMARY_VERSION) {
    throw new InputError('newer-format', `The summary has format version ${version}. Upgrade Tributary to read it.`);
  }
  const [{ message }] = faultsIn(summarySchema, input, 'the summary');
  throw invalid(`The summary is damaged: ${message.replace(/[.?]$/, '')}`);
}

const QUESTION_PARTS: [string, (question: Question) => unknown][] = [
  ['another model', ({ model }) => model],
  ['another outcome', ({ outcome }) => outcome],
  ['another rule for ties', ({ ties }) => ties],
  ['another `penalty`', ({ penalty }) => penalty ?? null],
  ['other formulas', ({ models }) => models.map(({ formula }) => formula)],
  ['other subgroups or times', curveRows],
  ['other means', ({ means }) => means],
  ['another `sampling`', ({ sampling }) => sampling ?? null],
  ['another `subset`', ({ subset }) => subset ?? null],
  ['another round', ({ at }) => at ?? null],
  ['another `describe`', ({ describe }) => describe ?? null],
];

function requireSameQuestion(answered: Question, asked: Question): void {
  if (canonicalJson(answered) === canonicalJson(asked)) return;
  const codings = (['variables', 'factors'] as const).flatMap((list) =>
    asked.coding[list].map(({ name }): (typeof QUESTION_PARTS)[number] => [
      `other levels or coding of ${name}`,
      ({ coding }) => coding[list].find((entry) => entry.name === name) ?? null,
    ]),
  );
  const parts: typeof QUESTION_PARTS = [
    ...QUESTION_PARTS,
    ...codings,
    ['other terms', ({ models }) => models.map(({ terms }) => terms)],
    ['another coding', ({ coding }) => coding],
  ];
  for (const [what, part] of parts) {
    const [has, needs] = [canonicalJson(part(answered)), canonicalJson(part(asked))];
    if (has === needs) continue;
    throw new InputError(
      'summary-mismatch',
      `The summary was made for ${what}: it has ${has}, and this plan needs ${needs}. Ask the site to summarise with this plan, with each factor's \`levels\` declared in it.`,
    );
  }
}

function checkExpansion({
  question: { at, model, models },
  estimates,
  information,
  residualSquares,
  leftOut,
}: Summary): void {
  if (!at && !information && !residualSquares) return;
  const held = [...(at ?? []).keys()].filter((place) => at?.[place] !== null);
  const isShaped =
    at &&
    !leftOut &&
    information?.length === estimates.length &&
    information.every((row) => row.length === held.length && row.every((value) => Math.abs(value) < 1e200)) &&
    (residualSquares?.length ?? 0) === (MODEL_TRAITS[model].outcome === 'number' ? models.length : 0);
  if (!isShaped) throw invalid('The summary does not hold what its round calls for');
  const problem = covarianceProblem(
    held.map((place) => information[place]),
    held.length,
    'semi-definite',
  );
  if (problem) throw invalid(`The summary's information matrix ${problem}`);
}

/** Accepts a summary only if it answers this question and could have come from data. */
export function checkSummary(input: unknown, question: Question): Summary {
  const summary = parseSummary(input);
  requireSameQuestion(summary.question, question);
  const { estimates, covariance } = summary;
  const figures = figuresOf(answeredBy(summary));
  if (figures.length + (summary.leftOut?.length ?? 0) !== figuresOf(question).length) {
    throw invalid('The summary leaves out a figure that was not asked for');
  }
  if (figures.every(({ kind }) => kind === 'mean')) throw invalid('The summary has no figure about the outcome');
  const described = summary.description?.variables.map(({ name }) => name).join();
  if (described !== question.describe?.map((text) => parseExpression(text).variables[0]).join()) {
    throw invalid('The summary does not describe the variables that were asked for');
  }
  if (estimates.length !== figures.length) {
    throw invalid(`The summary has ${estimates.length} estimates for ${figures.length} figures`);
  }
  const problem = covarianceProblem(covariance, figures.length, 'semi-definite');
  if (problem) throw invalid(`The summary's covariance matrix ${problem}`);
  checkExpansion(summary);
  figures.forEach((figure, i) => {
    const [estimate, variance, kind] = [estimates[i], covariance[i][i], FIGURES[figure.kind]];
    const isHuge = Math.abs(estimate) > 1e100 || variance > 1e200;
    // Rows that do not bear on a term give it a score of zero, with no variance.
    const isScore = typeof question.at?.[i] === 'number';
    const fault =
      (isScore ? undefined : kind.fault(estimate, variance)) ?? (isHuge ? 'is too large to compute with' : undefined);
    if (fault) throw invalid(`In the summary, ${kind.named(figure)} ${fault}`);
  });
  return summary;
}

/** What a study reports, from its summary or else from the plan. */
export function reportedBy(study: Study, model: Model, summary: Summary | undefined): Reported {
  if (!summary) return typedFigures(study, model);
  const { estimates, covariance, blurShare } = summary;
  return { source: 'computed', estimates, covariance, blurShare };
}

async function readSummary(path: string): Promise<Summary> {
  const bytes = await readFile(path).catch((error) => Promise.reject(fileError(path, error)));
  return within(path, () => {
    const text = decodeText(bytes);
    try {
      return parseSummary(JSON.parse(text));
    } catch (error) {
      throw error instanceof SyntaxError ? invalid('The file is not JSON') : error;
    }
  });
}

/** The plan with each summary file's content in place of its path. */
export async function inlineSummaries(plan: Plan): Promise<Plan> {
  const studies: Study[] = [];
  for (const study of plan.studies) {
    studies.push(typeof study.summary === 'string' ? { ...study, summary: await readSummary(study.summary) } : study);
  }
  return { ...plan, studies };
}

/** The summaries that a plan holds itself, by study. */
export function suppliedSummaries(plan: Plan): Map<string, Summary> {
  return new Map(
    plan.studies.flatMap(({ name, summary }) =>
      typeof summary === 'object' ? [[name, within(`Study "${name}"`, () => parseSummary(summary))]] : [],
    ),
  );
}
