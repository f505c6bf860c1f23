import { MODEL_TRAITS, type Figure, type Result, type StudyResult, type FigureKind } from '#protocol';
import { howMuchPopulationsDiffer } from './heterogeneity.js';
import { imputationSentences } from './imputation.js';
import { count, fixed, journalP } from './numbers.js';
import {
  addedStudies,
  basisOf,
  counted,
  excludedRows,
  hasCompetingEvents,
  inWords,
  samplingWords,
  statisticName,
  TIES,
} from './wording.js';

export const PAPER = {
  authors: 'Zang, Chan and Gao',
  title: 'Integration of Summary Information from External Studies for Semiparametric Models',
};

const MOST_NAMED = 4;
/** Beyond this many studies with a sentence each, it would be no paragraph. */
const MOST_DESCRIBED = 20;

type Sentence = string | false;

const uses = (kind: Figure['kind']) => (study: StudyResult) =>
  study.figures.some((figure) => figure.used && figure.kind === kind);

function named(studies: { name: string }[]): string {
  if (studies.length > MOST_NAMED) return `${studies.length} studies`;
  return inWords(studies.map(({ name }) => `“${name}”`));
}

/** A sentence about some of the studies, if there are any such. */
function about(studies: { name: string }[], sentence: (who: string) => string): Sentence {
  return studies.length > 0 && sentence(named(studies));
}

const shortened = (sentences: string[]): string[] =>
  sentences.length > MOST_DESCRIBED
    ? [...sentences.slice(0, MOST_DESCRIBED), 'The plan gives such settings for the remaining studies.']
    : sentences;

function eligibility(result: Result): Sentence[] {
  const conditions = ({ excluded = [] }: Pick<Result, 'excluded'>): string[] =>
    excluded.map(({ condition }) => condition);
  const ofSummaries = result.studies.filter(({ source }) => source === 'summary').map(conditions);
  const common = result.consortium
    ? (ofSummaries[0] ?? []).filter((condition) => ofSummaries.every((own) => own.includes(condition)))
    : conditions(result);
  const leftOut = result.consortium
    ? `${counted(
        result.studies.reduce((total, study) => total + excludedRows(study), 0),
        'row',
      )} at the sites`
    : counted(excludedRows(result), 'internal row');
  const further = result.studies.flatMap((study) => {
    const own = conditions(study).filter((condition) => !common.includes(condition));
    return own.length > 0 ? `At “${study.name}”, only rows with ${inWords(own)} were used.` : [];
  });
  return [
    common.length > 0 &&
      `Rows were eligible if ${inWords(common)}; ${result.consortium ? 'in all, the conditions' : 'this'} left out ${leftOut}.`,
    ...shortened(further),
  ];
}

function outcome({ model, event, competingEvents, penalty }: Result): Sentence[] {
  const isCauseSpecific = MODEL_TRAITS[model].competing === 'optional';
  return [
    event !== undefined && `The event was ${event}.`,
    competingEvents !== undefined &&
      `A further ${counted(competingEvents, 'row')} ended in a competing event${isCauseSpecific ? '; the hazard ratios are cause-specific, and risks are cumulative incidences that draw on a like model of the competing events' : ''}.`,
    penalty !== undefined && 'The likelihood had Firth’s penalty, to reduce small-sample bias.',
  ];
}

function fullModel(result: Result): Sentence[] {
  const { model, formula, ties, n, events, rowsDropped, sampling, consortium, imputation } = result;
  const { fit, outcome: kind, hasIntercept } = MODEL_TRAITS[model];
  const size = [counted(n, 'row'), ...(events === undefined ? [] : [counted(events, 'event')])].join(', ');
  const withTies = ties ? `, with ${TIES[ties]}’s method for ties` : '';
  const level = hasIntercept ? 'intercept' : kind === 'survival' ? 'baseline hazard' : 'thresholds';
  return [
    consortium
      ? `We pooled no patient rows, only each site’s summaries. At ${counted(consortium.complete.length, 'site')} that had every variable (${size}), we fitted ${fit}, ${formula}${withTies}.${consortium.complete.length > 1 ? ` Each site kept its own ${level}, and the slopes were pooled by their precision.` : ''}`
      : `We fitted ${fit}, ${formula}, to the internal study (${size})${withTies}.`,
    ...outcome(result),
    ...eligibility(result),
    rowsDropped > 0 &&
      `We first excluded ${counted(rowsDropped, 'row')} with missing values${imputation ? ' that were not imputed, such as the outcome' : ''}.`,
    sampling !== undefined && `The rows were ${samplingWords(sampling)}.`,
    ...(imputation ? imputationSentences(result, imputation) : []),
  ];
}

/** How the studies made their figures. */
function atStudies({ studies, rounds }: Result): Sentence[] {
  const each = studies.flatMap(({ name, sampling, imputation }) => [
    ...(sampling ? [`The rows of “${name}” were ${samplingWords(sampling)}.`] : []),
    ...(imputation
      ? [
          `“${name}” pooled ${imputation.copies} imputed copies by Rubin’s rules (about ${fixed(100 * imputation.incompleteShare, 0)}% of rows incomplete; fraction of missing information up to ${fixed(imputation.missingInformation, 2)}).`,
        ]
      : []),
  ]);
  return [
    ...shortened(each),
    rounds !== undefined &&
      rounds.made > 1 &&
      `To remove the bias of small sites’ own fits, the sites were asked in ${rounds.made} rounds, giving after the first their score and information at the common slopes${rounds.converged ? ', until no estimate moved by 0.01 standard errors' : ''}.`,
  ];
}

function blur({ studies }: Result): Sentence[] {
  const amounts = [...new Set(studies.flatMap((study) => study.blur ?? []))].sort((a, b) => a - b);
  const amount = amounts.length > 1 ? `${amounts[0]} to ${amounts.at(-1)}` : amounts[0];
  return [
    about(
      studies.filter((study) => study.blur),
      (who) =>
        `To protect patients, the figures of ${who} were blurred with random weights of mean 1, by about ${amount} patients’ worth, and their counts rounded to 5; the standard errors include the added variance.`,
    ),
  ];
}

function derived(result: Result): Sentence[] {
  const { model, ties, predictions, effects = [] } = result;
  const hazard = `${TIES[ties ?? 'breslow']}’s cumulative hazard${hasCompetingEvents(result) && MODEL_TRAITS[model].competing === 'optional' ? ' of each cause' : ''}`;
  return [
    effects.length > 0 &&
      'Effects were estimated by standardisation: we set the variable to each value in turn and averaged the model’s predictions over the internal rows, with standard errors by the delta method.',
    [predictions, ...result.studies.map((study) => study.predictions)].some(Boolean) &&
      (MODEL_TRAITS[model].outcome === 'survival'
        ? `Predicted risks use ${result.consortium ? 'each site’s own cumulative hazard' : hazard}, updated with the coefficients, and intervals on the log(−log) scale.`
        : 'The intervals of predictions were formed on the scale of the linear predictor.'),
  ];
}

const FIGURE_WORDS: Record<FigureKind, string> = {
  coefficient: 'regression coefficients',
  survival: 'survival probabilities',
  incidence: 'cumulative incidences',
  mean: 'covariate means',
};

function integration(result: Result): Sentence[] {
  const { model, weighting, consortium } = result;
  const studies = addedStudies(result);
  const basis = basisOf(result);
  if (studies.length === 0) return consortium ? [] : ['No external information was used.'];
  const kind = consortium ? 'further' : 'external';
  const kinds = Object.entries(FIGURE_WORDS).flatMap(([kind, words]) =>
    studies.some(uses(kind as FigureKind)) ? words : [],
  );
  const unused = studies.flatMap(({ figures }) => figures).filter(({ used }) => !used).length;
  const exact = studies.filter(({ figures }) => figures.every(({ reported }) => reported.se === 0));
  const typed = studies.filter((study) => study.source === 'typed' && !exact.includes(study));
  const separate = studies.filter(({ overlap }) => !overlap);
  const survival = separate.filter(uses('survival'));
  return [
    `We then updated the estimates with ${inWords(kinds) || 'summaries'} from ${counted(studies.length, `${kind} study`, `${kind} studies`)}, by ${consortium ? 'an extension to several sites of ' : ''}the one-step estimator of ${PAPER.authors} (“${PAPER.title}”).`,
    about(
      studies.filter(({ overlap }) => overlap),
      (who) =>
        `Internal rows were drawn from ${who}, whose figures were therefore compared with those same rows as in a two-phase design.`,
    ),
    `The update ${consortium ? '' : 'uses no external rows. It '}assumes that the studies are ${studies.some(({ overlap }) => overlap) ? 'otherwise ' : ''}independent, and that the ${consortium ? 'full' : 'internal'} model holds in each${weighting === 'random' ? ', up to random differences between their populations' : ''}.`,
    about(
      studies.filter(({ source }) => source === 'summary'),
      (who) => `The figures of ${who} came with a sandwich covariance from their own rows.`,
    ),
    about(
      typed,
      (who) =>
        `The figures of ${who} were entered as reported, and any standard errors or correlations not given were estimated from the ${basis} rows.`,
    ),
    about(
      studies.filter(({ figures }) => figures.some(({ formula }) => formula?.includes(' subgroup('))),
      (who) => `Models that ${who} fitted to a subgroup were compared with the same subgroup of the ${basis} rows.`,
    ),
    about(exact, (who) => `The figures of ${who} were taken to have no sampling error.`),
    MODEL_TRAITS[model].outcome === 'survival' &&
      separate.some(uses('coefficient')) &&
      `Reported hazard ratios were compared with the same ${MODEL_TRAITS[model].name} model on the ${basis} rows, an extension of that method which assumes similar follow-up.`,
    about(
      survival.filter(({ baseline }) => baseline),
      (who) => `For ${who}, the baseline hazard was an estimated multiple of the ${basis} hazard.`,
    ),
    about(
      survival.filter(({ baseline }) => !baseline),
      (who) => `For ${who}, the baseline hazard was taken to equal the ${basis} hazard.`,
    ),
    about(
      studies.filter(({ caseMix }) => caseMix),
      (who) =>
        `For ${who}, ${consortium ? 'the figures were adjusted, to first order, for the difference in' : 'the internal rows were reweighted by exponential tilting to match'} the reported means, an extension of that method to differences in case mix.`,
    ),
    about(
      separate.filter(({ caseMix }) => !caseMix),
      (who) =>
        `For ${who}, covariates were taken to be distributed as ${consortium ? 'at the complete sites' : 'in the internal study'}.`,
    ),
    unused > 0 && `We left out ${counted(unused, 'reported figure')} as redundant or too close to another.`,
  ];
}

function compatibility({ compatibility: { statistic, df, p }, weighting, studies, consortium }: Result): Sentence[] {
  if (df === 0) return [];
  const lowered = studies.filter(({ weight }) => weight < 1);
  return [
    `A test of compatibility between ${consortium ? 'the studies' : 'the external figures and the internal fit'} gave χ² = ${fixed(statistic, 2)} on ${count(df)} df (p ${journalP(p).replace(/^(<?)/, (sign) => `${sign || '='} `)}).`,
    weighting === 'adaptive' &&
      `Adaptive weighting, which lowers the weight of a study that fails its own test at the 5% level, affected ${lowered.length > 0 ? named(lowered) : 'no study'}.`,
  ];
}

function populations({ heterogeneity, weighting, consortium }: Result): Sentence[] {
  const alike =
    consortium !== undefined && weighting !== 'random' && 'The slopes were taken to be the same at every site.';
  if (!heterogeneity) return [alike];
  const allowed = `each study’s population${consortium ? '' : ', the internal one included,'} to differ from a common one as a random sample of ν patients would, and averaged over ν with a log-normal prior (median 1,000; 95% from 20 to 50,000).`;
  const target = consortium
    ? 'the average site. The interval for a new site adds the variation between sites, and each complete site’s own estimates are shrunk towards the average'
    : 'the internal population';
  return [
    alike,
    weighting === 'random'
      ? `We allowed ${allowed} The estimates are for ${target}.`
      : `In a sensitivity analysis we allowed ${allowed}`,
    howMuchPopulationsDiffer(heterogeneity).replace('differ as', 'differed as'),
  ];
}

/** A paragraph for a paper, in which every sentence is true of this result. */
export function methodsParagraph(result: Result, software: string): string {
  const errors = result.sampling ? 'design-based' : result.variance === 'robust' ? 'robust (sandwich)' : 'model-based';
  const distribution =
    statisticName(result) === 't'
      ? 'Student’s t with Barnard and Rubin’s degrees of freedom'
      : 'the normal distribution';
  return [
    ...fullModel(result),
    ...integration(result),
    ...atStudies(result),
    ...blur(result),
    about(result.missing, (who) => `No usable summary came from ${who}.`),
    ...compatibility(result),
    ...populations(result),
    `Standard errors are ${errors}; 95% confidence intervals and two-sided p-values use ${distribution}.`,
    ...derived(result),
    `The analysis used Tributary ${software}.`,
  ]
    .filter(Boolean)
    .join(' ');
}
