import type { Coefficient, Effect, Result } from '#protocol';
import { completeSites, ownTerms, type CompleteSite } from './sites.js';
import { isEffect, isRatioModel } from './wording.js';

type Cell = string | number;

const FIGURES = ['estimate', 'se', 'lower', 'upper', 'p', 'ratio', 'ratio_lower', 'ratio_upper'];
const LIMITS = ['estimate', 'lower', 'upper'] as const;
const INFERENCE = ['estimate', 'se', 'lower', 'upper', 'p'] as const;

const withInternal = (names: readonly string[]): string[] => [...names, ...names.map((name) => `internal_${name}`)];

/** Text that a spreadsheet shows and never runs. At the start of a line, its quotes hold even where semicolons are expected. */
function firstCell(text: string): string {
  const oneLine = text.replace(/\p{Cc}/gu, ' ');
  const inert = /^\s*[=+\-@＝＋－＠]/.test(oneLine) ? `'${oneLine}` : oneLine;
  return `"${inert.replaceAll('"', '""')}"`;
}

/** The same for any place in a line. Further along, such a spreadsheet would start a cell after each semicolon. */
export const textCell = (text: string): string => firstCell(text.replace(/;(?=[\s\p{Cc}"]*[=+\-@＝＋－＠])/gu, ";'"));

function figures(fit: Coefficient['internal'] | undefined, hasRatio: boolean): Cell[] {
  if (!fit) return FIGURES.map(() => '');
  const ratios = LIMITS.map((limit) => Math.exp(fit[limit])).map((ratio) =>
    hasRatio && ratio < Infinity ? ratio : '',
  );
  return [...INFERENCE.map((name) => fit[name]), ...ratios];
}

function ofBoth<Name extends string>(
  names: readonly Name[],
  both: Record<Name, number> & { internal?: Record<Name, number> },
): Cell[] {
  return [both, both.internal].flatMap((fit) => names.map((name) => fit?.[name] ?? ''));
}

/** Columns that only some results have. They come last, and one that would be empty is left out. */
type Extras<Row> = Record<string, (row: Row) => Cell | undefined>;

function tableOf<Row>(rows: Row[], header: string[], cells: (row: Row) => Cell[], extras: Extras<Row> = {}): string {
  const present = Object.entries(extras).filter(([, cell]) => rows.some((row) => cell(row) !== undefined));
  return csvOf([
    [...header, ...present.map(([name]) => name)],
    ...rows.map((row) => [...cells(row), ...present.map(([, cell]) => cell(row) ?? '')]),
  ]);
}

const optionalText = (text?: string): string | undefined => (text === undefined ? undefined : textCell(text));

const TERM_HEADER = ['term', ...withInternal(FIGURES), 'relative_efficiency'];

function termCells(fit: CompleteSite['own'][number], hasRatio: boolean): Cell[] {
  return [...figures(fit, hasRatio), ...figures(fit.internal, hasRatio), fit.relativeEfficiency ?? ''];
}

/** One line for each coefficient and threshold, unrounded. */
export function resultCsv({ model, coefficients, thresholds = [], imputation }: Result): string {
  const complete = (name: 'estimate' | 'se') => (row: Coefficient) =>
    imputation?.completeCases?.coefficients.find(({ term }) => term === row.term)?.[name];
  return tableOf(
    [...coefficients, ...thresholds],
    TERM_HEADER,
    (row) => [
      firstCell(row.term),
      ...termCells(row, isRatioModel(model) && isEffect(row) && !thresholds.includes(row)),
    ],
    {
      new_site_se: ({ newSite }) => newSite?.se,
      new_site_lower: ({ newSite }) => newSite?.lower,
      new_site_upper: ({ newSite }) => newSite?.upper,
      df: ({ df }) => df,
      missing_information: ({ missingInformation }) => missingInformation,
      complete_case_estimate: complete('estimate'),
      complete_case_se: complete('se'),
    },
  );
}

/** One line for each term of each complete site's own model. */
export function sitesCsv(result: Result): string {
  return tableOf(
    completeSites(result).flatMap((site) => ownTerms(result, site).map((term) => ({ site: site.name, ...term }))),
    ['site', ...TERM_HEADER],
    ({ site, fit, asRatio }) => [firstCell(site), textCell(fit.term), ...termCells(fit, asRatio)],
  );
}

/** One line for each prediction, or for each of each site's. */
export function predictionsCsv({ predictions = [], studies }: Result): string {
  const ofSites = studies.flatMap(({ name, predictions: own = [] }) => own.map((one) => ({ ...one, site: name })));
  return tableOf(
    [...predictions.map((one) => ({ ...one, site: undefined })), ...ofSites],
    ['name', 'time', ...withInternal(LIMITS)],
    (row) => [firstCell(row.name), row.time ?? '', ...ofBoth(LIMITS, row)],
    { at_least: ({ atLeast }) => optionalText(atLeast), site: ({ site }) => optionalText(site) },
  );
}

/** One line for each effect, with its two arms. */
export function effectsCsv({ effects = [] }: Result): string {
  const armHeader = (arm: string): string[] => ['value', ...LIMITS].map((name) => `${arm}_${name}`);
  const armCells = (arm: Effect['arms'][number]): Cell[] => [
    typeof arm.value === 'number' ? arm.value : textCell(String(arm.value)),
    ...LIMITS.map((limit) => arm[limit]),
  ];
  return tableOf(
    effects,
    [
      'name',
      'measure',
      'variable',
      'time',
      'where',
      ...withInternal(INFERENCE),
      ...['reference', 'arm'].flatMap(armHeader),
    ],
    (effect) => [
      firstCell(effect.name),
      effect.measure,
      textCell(effect.variable),
      effect.time ?? '',
      optionalText(effect.where) ?? '',
      ...ofBoth(INFERENCE, effect),
      ...effect.arms.flatMap(armCells),
    ],
    { at_least: ({ atLeast }) => optionalText(atLeast) },
  );
}

function csvOf(rows: Cell[][]): string {
  const text = rows.map((row) => `${row.join(',')}\n`).join('');
  // Excel reads UTF-8 only after a byte-order mark, which some other readers trip over. ASCII needs none.
  return /\P{ASCII}/u.test(text) ? `\uFEFF${text}` : text;
}
