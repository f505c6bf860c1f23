// What was missing, what took its place, and what difference that made.
import { MODEL_TRAITS, type Imputed, type Result } from '#protocol';
import { count, effectWriter, fixed, intervalText, percentText, rounded } from './numbers.js';
import { counted, fitsOf, intervalHeading, inWords, isEffect, isRatioModel, termName, wordsFor } from './wording.js';

type Variable = Imputed['variables'][number];

const missingText = ({ missing }: Variable, n: number): string => `${count(missing)} (${percentText(missing / n)})`;

function variableRows(result: Result, variable: Variable): string[][] {
  const words = wordsFor(result, variable.name);
  const sides = [variable.observed, variable.imputed];
  const missing = missingText(variable, result.n);
  const labels = [...new Set(sides.flatMap(({ levels = [] }) => levels.map(({ label }) => label)))];
  if (labels.length === 0) {
    const write = (value = 0): string => rounded(value, variable.observed.sd ?? 0, 3);
    const cells = sides.map(({ mean, sd }) => (mean === undefined ? '—' : `${write(mean)} (${write(sd)})`));
    return [[`${words.name}, mean (SD)`, missing, ...cells]];
  }
  const shares = (label: string): string[] =>
    sides.map(({ levels }) => percentText(levels?.find((level) => level.label === label)?.share ?? 0));
  return [[words.name, missing, '', ''], ...labels.map((label) => [`  ${words.level(label)}`, '', ...shares(label)])];
}

export function missingCells(result: Result, { variables }: Imputed): string[][] {
  return [['Variable', 'Missing', 'Observed', 'Imputed'], ...variables.flatMap((one) => variableRows(result, one))];
}

export function missingNote({ n }: Result, { copies, incompleteRows, isInferred }: Imputed): string {
  return [
    `${count(incompleteRows)} of ${counted(n, 'row')} had a missing value. Imputed values are described over all ${copies} copies.`,
    'They may well differ from the observed ones, but should be plausible for the patients who lack them.',
    isInferred && 'The file has no incomplete copy, so a value counts as imputed only where the copies differ.',
  ]
    .filter(Boolean)
    .join(' ');
}

/** The fit to the complete rows, beside the imputed ones. */
export function completeCaseCells(result: Result, { completeCases }: Imputed): string[][] {
  const asRatio = isRatioModel(result.model);
  const fits = fitsOf(result);
  const rows = result.coefficients
    .filter((coefficient) => !asRatio || isEffect(coefficient))
    .map((coefficient) => {
      const complete = completeCases?.coefficients.find(({ term }) => term === coefficient.term);
      return [
        termName(coefficient),
        ...[complete, ...fits.of(coefficient)].map((fit) =>
          fit ? intervalText(fit, effectWriter(coefficient, asRatio)) : '—',
        ),
        ...fits
          .of(coefficient)
          .map(({ missingInformation }) => (missingInformation === undefined ? '—' : fixed(missingInformation, 2))),
      ];
    });
  const names = ['Imputed', 'FMI'].flatMap((name) => (fits.differ ? [name, `${name}, integrated`] : name));
  return [[intervalHeading(result.model), 'Complete rows', ...names], ...rows];
}

export function completeCaseNote({ completeCases }: Imputed): string {
  const complete = completeCases
    ? `The fit to the ${counted(completeCases.n, 'complete row')} uses no other study.`
    : 'The complete rows alone cannot be fitted.';
  return `${complete} FMI is the fraction of missing information: the share of an estimate’s variance that is due to the missing values.`;
}

const METHODS: Record<NonNullable<Variable['method']>, string> = {
  'predictive-mean-matching': 'predictive mean matching with five donors',
  logistic: 'logistic regression',
  multinomial: 'multinomial regression',
};

function howImputed(
  result: Result,
  { copies, column, seed, iterations, auxiliary = [], variables }: Imputed,
): string[] {
  if (column !== undefined) {
    return [`We analysed ${copies} imputed copies that were made beforehand. [Describe how they were made.]`];
  }
  const methods = Object.entries(METHODS).flatMap(([method, words]) => {
    const names = variables.flatMap((variable) => (variable.method === method ? variable.name : []));
    return names.length > 0 ? `${words} for ${inWords(names)}` : [];
  });
  const predictors = [
    'the other variables of the model',
    ...(auxiliary.length > 0 ? [`auxiliary variables (${auxiliary.join(', ')})`] : []),
    MODEL_TRAITS[result.model].outcome === 'survival'
      ? 'the outcome, as the status, the Nelson–Aalen cumulative hazard and the cumulative hazard given the complete covariates'
      : 'the outcome',
  ];
  return [
    `Assuming that they were missing at random, we imputed them in ${copies} copies by chained equations (${counted(iterations ?? 1, 'iteration')}, seed ${seed}): ${methods.join('; ')}.`,
    `The predictors were ${inWords(predictors)}. Derived terms were computed from the imputed values.`,
  ];
}

/** For the Methods paragraph. */
export function imputationSentences(result: Result, imputed: Imputed): string[] {
  const { n, coefficients, studies } = result;
  const { variables, incompleteRows, completeCases } = imputed;
  if (variables.length === 0) return ['No value needed imputing.'];
  const gaps = variables.map((variable) => `${variable.name} in ${missingText(variable, n)}`);
  const largest = Math.max(...coefficients.map(({ internal }) => internal.missingInformation ?? 0));
  return [
    `Values were missing in ${counted(incompleteRows, 'row')} (${percentText(incompleteRows / n)}): ${inWords(gaps)}.`,
    ...howImputed(result, imputed),
    `The estimates and their joint covariance were pooled by Rubin’s rules${studies.length > 0 ? ', before any other study was drawn on' : ''}.`,
    `The largest fraction of missing information in the internal fit was ${fixed(largest, 2)}.`,
    ...(completeCases ? [`For comparison, we also fitted the ${counted(completeCases.n, 'complete row')}.`] : []),
  ];
}
