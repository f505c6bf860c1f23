import { parse } from 'node:path';
import { stringify } from 'yaml';
import { parseOutcome } from '#formula';
import { MODEL_NAMES, MODEL_TRAITS } from '#protocol';
import { term, type Column, type Guess, type Wishes } from './guess.js';

export interface DataFile {
  /** As the plan is to name it. */
  path: string;
  sheet?: string;
  columns: Column[];
}

/** As YAML that is safe inside brackets. */
const scalar = (text: string): string =>
  /^[a-z][\w./-]*$/i.test(text) ? stringify(text).trimEnd() : JSON.stringify(text);
const isPlain = (text: string): boolean => /^[\w(][\w .,()~+]*$/.test(text);
const comment = (text: string): string => `# ${text.replace(/[\p{Cc}\u2028\u2029]+/gu, ' ')}`;

function described({ name, type, levels, report, fault }: Column): string {
  if (fault) return `${name}: cannot be read. ${fault}`;
  const range = type === 'number' && report?.range?.map((limit) => Number(limit.toPrecision(3)));
  const content = range ? `a number from ${range.join(' to ')}` : type === 'factor' ? 'text' : type;
  const missing = report?.missing ? `; ${report.missing} missing` : '';
  return `${name}: ${levels ? levels.join(', ') : content}${missing}`;
}

/** A choice that would change a number is offered as a comment, and never made. */
function declaration(column: Column, isStatus: boolean): string[] {
  const { name, type, levels = [] } = column;
  if (levels.length < 2 || levels.join() === '0,1') return [];
  const key = scalar(name);
  if (isStatus) {
    const isYesOrNo = /^(no,yes|false,true)$/i.test(levels.join());
    return isYesOrNo
      ? []
      : [comment(`${key}: { event: ${scalar(levels[levels.length - 1])} } # if this value is the event`)];
  }
  const line = `${key}: { levels: [${levels.map((level) => (type === 'number' ? level : scalar(level))).join(', ')}] }`;
  return [type === 'factor' ? line : comment(`${line} # if these are codes, not amounts`)];
}

function formulaText({ outcome }: Pick<Guess, 'outcome'>, terms: Pick<Column, 'name'>[]): string {
  const text = `${outcome.text} ~ ${terms.map(({ name }) => term(name)).join(' + ') || 1}`;
  return isPlain(text) ? text : scalar(text);
}

const sourceLines = ({ path, sheet }: DataFile): string[] => [
  `data: ${scalar(path)}`,
  ...(sheet === undefined ? [] : [`read: { sheet: ${scalar(sheet)} }`]),
];

function responseLines({ model, response }: Guess): string[] {
  const { outcome, competing } = MODEL_TRAITS[model];
  if (!response || outcome === 'number' || outcome === 'count') return [];
  const { name, type, levels = [] } = response;
  const listed = levels.map((level) => (type === 'number' ? level : scalar(level)));
  if (outcome === 'ordered')
    return [comment(`${scalar(name)}: { levels: [${listed.join(', ')}] } # from the lowest to the highest`)];
  if (!competing || levels.length < 3) return declaration(response, true);
  const keys = `event: ${listed[1]}, competing: [${listed.slice(2).join(', ')}]`;
  return [comment(`${scalar(name)}: { ${keys} } # if these are the event, and the events that prevent it`)];
}

function modelText(guess: Guess, wishes: Wishes): string {
  const { model, covariates } = guess;
  const declarations = [...responseLines(guess), ...covariates.flatMap((column) => declaration(column, false))];
  const hasDeclared = declarations.some((line) => !line.startsWith('#'));
  return `model: ${model} # ${MODEL_NAMES.join(', ')}

# The model that you want, as in R. ${wishes.outcome ? 'Its terms are' : 'Its outcome and terms are'} only a guess.
formula: ${formulaText(guess, covariates)}
# subset: age >= 18 # who is eligible, in every study

# How columns are coded, in every study. The first level is the reference.
# Add \`label: Stage\` for words in the report, or \`missing: [-9]\` for codes that mean no value.
${hasDeclared ? '' : '# '}variables:
${declarations.map((line) => `  ${line}\n`).join('')}
weighting: random # for studies from different places; fixed, if all sample one population
describe: true # a table of each study's patients, in the report`;
}

const heading = (
  columns: Column[],
): string => `# A draft plan. Edit it, then run "tributary check" and "tributary fit" on it.
#
# The columns of the data. This list shows values from the rows, so remove it before you share the plan.
${columns.map((column) => comment(`  ${described(column)}`)).join('\n')}`;

const withoutLast = (guess: Guess): string =>
  formulaText(guess, guess.covariates.slice(0, Math.max(1, guess.covariates.length - 1)));

const publication = (guess: Guess): string => `#   - name: a-publication
#     n: 2400
#     models:
${comment(`      - formula: ${withoutLast(guess)}`)}
#         estimates:
#           TERM: { ${MODEL_TRAITS[guess.model].ratio ? 'ratio' : 'estimate'}: 1.5, ci: [1.2, 1.9] }`;

export const internalPlan = (file: DataFile, guess: Guess, wishes: Wishes): string => `${heading(file.columns)}

${sourceLines(file).join('\n')}
${modelText(guess, wishes)}
${guess.covariates.some(({ report }) => report?.missing) ? '# imputation: { copies: 20 } # in place of dropping the incomplete rows\n' : ''}
# What the other studies report: a model without the terms that they lack. With none, the result is the internal fit.
# studies:
#   - name: north
#     data: north.csv # or, for a site that a coordinator can ask, site: north
#     models:
${comment(`      - formula: ${withoutLast(guess)}`)}
${publication(guess)}
`;

const STUDIES = `# There is no \`data\`, so no rows are central. A study that names no figures is complete: it has every variable.
# Another reports a model without the terms that it lacks.
studies:`;

function studyLines(file: DataFile, files: DataFile[], guess: Guess): string[] {
  const has = (name: string): boolean => file.columns.some((own) => own.name === name && own.type !== 'unreadable');
  const { name } = parse(file.path);
  const isAlone = files.filter(({ path }) => parse(path).name === name).length === 1;
  const terms = guess.covariates.filter((column) => has(column.name));
  const lines = [
    `  - name: ${scalar(isAlone ? name : file.path)}`,
    ...sourceLines(file).map((line) => `    ${line}`),
    ...(terms.length < guess.covariates.length ? ['    models:', `      - formula: ${formulaText(guess, terms)}`] : []),
  ];
  const isUsable = terms.length > 0 && guess.outcome.variables.every(has);
  return isUsable ? lines : [...lines, '    # This file lacks the outcome, or every term.'].map(comment);
}

export const sitesPlan = (
  files: DataFile[],
  columns: Column[],
  guess: Guess,
  wishes: Wishes,
): string => `${heading(columns)}

${modelText(guess, wishes)}

${STUDIES}
${files.flatMap((file) => studyLines(file, files, guess)).join('\n')}
`;

/** For a centre that has no file at all. */
export function blankPlan(wishes: Wishes): string {
  const isSurvival = wishes.model && MODEL_TRAITS[wishes.model].outcome === 'survival';
  const outcome = parseOutcome(wishes.outcome ?? (isSurvival ? 'Surv(years, died)' : 'outcome'));
  const covariates: Column[] = [
    { name: 'age', type: 'number' },
    { name: 'sex', type: 'factor', levels: ['F', 'M'] },
    { name: 'marker', type: 'number' },
  ];
  const guess = { model: wishes.model ?? (outcome.kind === 'survival' ? 'cox' : 'logistic'), outcome, covariates };
  return `# A draft plan, with made-up names. Put in the sites' own, then run "tributary check" and "tributary plans submit" on it.

${modelText(guess, wishes)}

${STUDIES}
  - { name: north, site: north }
  - { name: south, site: south }
  - name: east
    site: east
    models:
      - formula: ${withoutLast(guess)}
`;
}
