import { existsSync, writeFileSync } from 'node:fs';
import { dirname, isAbsolute, relative } from 'node:path';
import { stringify } from 'yaml';
import { dictionaryOf, readHeader, reportColumn, surveyColumns, type ColumnReport } from '#analysis';
import { InputError, suggestion } from '#common';
import { deparse, parseOutcome } from '#formula';
import type { DictionaryEntry, Model } from '#protocol';
import { terminalProgress } from '../progress.js';
import { plainText } from '../terminal.js';

interface Options {
  outcome?: string;
  model?: Model;
  sheet?: string;
  out?: string;
}

type Column = DictionaryEntry & { report?: ColumnReport; fault?: string };

const MOST_TERMS = 12;
const named = (words: string): RegExp => new RegExp(`(^|[^a-z])(${words})($|[^a-z])`, 'i');
const TIME = named('f?u?time|years|months|days|follow.?up|os|pfs');
const EVENT = named('status|event|died|dead|death|outcome|case|relapse|y');
const IDENTIFIER = named('id|subjid|usubjid|patid|seqno|patient|subject|mrn|name');

const term = (name: string): string => deparse({ kind: 'name', name });
/** As YAML that is safe inside brackets. */
const scalar = (text: string): string =>
  /^[a-z][\w./-]*$/i.test(text) ? stringify(text).trimEnd() : JSON.stringify(text);
const isPlain = (text: string): boolean => /^[\w(][\w .,()~+]*$/.test(text);
const comment = (text: string): string => `# ${text.replace(/[\p{Cc}\u2028\u2029]+/gu, ' ')}`;
const isBinary = ({ type, levels }: Column): boolean => type === 'logical' || levels?.length === 2;

function guessOutcome(columns: Column[], model?: Model): string {
  const candidates = columns.filter(({ name, fault }) => !fault && !IDENTIFIER.test(name));
  const numbers = candidates.filter((column) => column.type === 'number' && !isBinary(column));
  const binaries = candidates.filter(isBinary);
  const time = numbers.find(({ name }) => TIME.test(name));
  const event = binaries.findLast(({ name }) => EVENT.test(name));
  if (time && event && (model ?? 'cox') === 'cox') return `Surv(${term(time.name)}, ${term(event.name)})`;
  const isNumeric = model === 'linear' || model === 'poisson';
  const column = isNumeric ? numbers.at(-1) : (event ?? binaries.at(-1) ?? numbers.at(-1));
  if (column && model !== 'cox') return term(column.name);
  const names = columns.map(({ name }) => name).join(', ');
  throw new InputError('no-outcome', `No column looks like an outcome. Give --outcome, from: ${names}.`);
}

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

function planText(data: string, columns: Column[], options: Options): string {
  const isColumn = columns.some(({ name }) => name === options.outcome);
  const given = isColumn ? term(options.outcome as string) : options.outcome;
  const outcome = parseOutcome(given ?? guessOutcome(columns, options.model));
  const names = columns.map(({ name }) => name);
  const last = outcome.variables.map((variable) => {
    const column = columns.find(({ name }) => name === variable);
    if (column) return column;
    throw new InputError('unknown-column', `${data} has no column "${variable}". ${suggestion(variable, names)}`);
  })[outcome.variables.length - 1];
  const model = options.model ?? (outcome.kind === 'survival' ? 'cox' : last && isBinary(last) ? 'logistic' : 'linear');
  const covariates = columns
    .filter(({ name }) => !outcome.variables.includes(name) && ![IDENTIFIER, EVENT, TIME].some((one) => one.test(name)))
    .filter(({ type, levels }) => (levels ? levels.length > 1 : type === 'number' || type === 'logical'))
    .slice(0, MOST_TERMS);
  const formula = (terms: Column[]): string => {
    const text = `${outcome.text} ~ ${terms.map(({ name }) => term(name)).join(' + ') || 1}`;
    return isPlain(text) ? text : scalar(text);
  };
  const reduced = formula(covariates.slice(0, Math.max(1, covariates.length - 1)));
  const declarations = [
    ...(last && (model === 'cox' || model === 'logistic') ? declaration(last, true) : []),
    ...covariates.flatMap((column) => declaration(column, false)),
  ];
  const hasDeclared = declarations.some((line) => !line.startsWith('#'));
  return `# A draft plan. Edit it, then run "tributary check" and "tributary fit" on it.
#
# The columns of the data. This list shows values from the rows, so remove it before you share the plan.
${columns.map((column) => comment(`  ${described(column)}`)).join('\n')}

data: ${scalar(data)}${options.sheet === undefined ? '' : `\nread: { sheet: ${scalar(options.sheet)} }`}
model: ${model} # linear, logistic, poisson or cox

# The model that you want, as in R. ${given ? 'Its terms are' : 'Its outcome and terms are'} only a guess.
formula: ${formula(covariates)}

# How columns are coded, in every study. The first level is the reference.
# Add \`label: Stage\` for words in the report, or \`missing: [-9]\` for codes that mean no value.
${hasDeclared ? '' : '# '}variables:
${declarations.map((line) => `  ${line}\n`).join('')}
weighting: random # for studies from different places; fixed, if all sample one population
describe: true # a table of each study's patients, in the report

# What the other studies report: a model without the terms that they lack. With none, the result is the internal fit.
# studies:
#   - name: north
#     data: north.csv # or, for a site that a coordinator can ask, site: north
#     models:
${comment(`      - formula: ${reduced}`)}
#   - name: a-publication
#     n: 2400
#     models:
${comment(`      - formula: ${reduced}`)}
#         estimates:
#           TERM: { ${model === 'linear' ? 'estimate' : 'ratio'}: 1.5, ci: [1.2, 1.9] }
`;
}

export async function init(data: string, options: Options): Promise<void> {
  const { out, sheet } = options;
  if (out !== undefined && existsSync(out)) {
    throw new InputError('file-exists', `${out} exists, and is left as it is. Give --out a new name.`);
  }
  const onProgress = terminalProgress();
  const names = await readHeader(data, { sheet });
  const survey = await surveyColumns(data, names, { sheet, onProgress }).finally(onProgress.clear);
  const columns = dictionaryOf(survey, names, 1).map((entry): Column => {
    const reading = survey.readings.find(({ name }) => name === entry.name);
    return { ...entry, report: reading && reportColumn(reading), fault: survey.faults.get(entry.name)?.message };
  });
  if (out === undefined) return void process.stdout.write(planText(data, columns, options));
  writeFileSync(out, planText(isAbsolute(data) ? data : relative(dirname(out), data), columns, options), {
    flag: 'wx',
  });
  console.error(`Wrote ${plainText(out)}. Edit it, then run: tributary check ${plainText(out)}`);
}
