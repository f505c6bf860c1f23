import {
  CRITERIA,
  type Check,
  type Measured,
  type ParameterReport,
  type SettingReport,
  type SimulationReport,
  type Statistic,
  type TableReport,
} from '#simulation';

/** Each with its most decimals. */
const COLUMNS: [Statistic, heading: string, decimals: number][] = [
  ['internalBias', 'Int. bias', 4],
  ['internalSe', 'Int. SE', 4],
  ['bias', 'Bias', 4],
  ['se', 'SE', 4],
  ['see', 'SEE', 4],
  ['coverage', 'Coverage', 4],
  ['relativeEfficiency', 'RE', 2],
  ['forecast', 'Forecast', 2],
];
const CELL_WIDTH = 13;

function row(label: string, cells: string[]): string {
  // Signs get a place of their own, so that decimal points line up.
  const padded = cells.map((cell) => (cell.startsWith('-') ? cell : ` ${cell}`).padEnd(CELL_WIDTH));
  return `  ${label.padEnd(9)}${padded.join('')}`.trimEnd();
}

/** 0.0350(2): the error counts in units of the last digit. */
function withError({ value, error }: Measured, decimals: number): string {
  return `${Number(value.toFixed(decimals)).toFixed(decimals)}(${Math.round(error * 10 ** decimals)})`;
}

function parameterRows({ name, measured, reference }: ParameterReport, referenceName = ''): string[] {
  const own = COLUMNS.map(([key, , decimals]) => (measured[key] ? withError(measured[key], decimals) : ''));
  if (!reference) return [row(name, own)];
  const others = COLUMNS.map(([key, , decimals]) =>
    reference[key] === undefined ? '' : String(Number(reference[key].toFixed(decimals))),
  );
  return [row(name, own), row(`  ${referenceName}`, others)];
}

function settingLines(setting: SettingReport, referenceName?: string): string[] {
  const { label, misspecified, failures, rejected, parameters } = setting;
  const failed = Object.entries(failures).map(([code, count]) => `${count} (${code})`);
  const facts = [
    `failed: ${failed.join(', ') || 0}`,
    rejected && `test rejects: ${(100 * rejected.value).toFixed(1)}%`,
    misspecified && 'misspecified on purpose',
  ];
  return [
    `${label}  [${facts.filter(Boolean).join('; ')}]`,
    ...parameters.flatMap((parameter) => parameterRows(parameter, referenceName)),
  ];
}

export function legendText(replications: number, seed: number): string {
  return [
    `${replications} replications of each setting, seed ${seed}`,
    'SE: standard deviation of the estimates. SEE: mean standard error. Int.: the internal fit alone.',
    'RE: internal over integrated variance. Coverage is of 95% intervals; the compatibility test is at 5%.',
    'In brackets, the Monte Carlo standard error in the last digits: 0.0350(2) is 0.0350 ± 0.0002.',
  ].join('\n');
}

export function tableText({ name, title, referenceName, notes, settings, findings }: TableReport): string {
  const hasForecasts = settings.some(({ parameters }) => parameters.some(({ measured }) => measured.forecast));
  const headings = COLUMNS.filter(([key]) => key !== 'forecast' || hasForecasts).map(([, heading]) => heading);
  const sections = [
    [`== ${name}: ${title}`, ...notes],
    [row('', headings), ...settings.flatMap((setting) => settingLines(setting, referenceName))],
    findings.map(({ label, value, reference }) => `${label}: ${value.toFixed(2)} (${referenceName} ${reference})`),
  ];
  return sections.flatMap((lines) => (lines.length > 0 ? [lines.join('\n')] : [])).join('\n\n');
}

function describeCheck({ criterion, parameter, value, limits: [lowest, highest], verdict }: Check): string {
  const subject = {
    coverage: `coverage of ${parameter}`,
    se: `SE of ${parameter}`,
    forecast: `forecast over gain of ${parameter}`,
    rejections: 'share rejected by the test',
    failures: 'share failed',
  }[criterion];
  const side = value < lowest ? `below ${lowest}` : `above ${Number(highest.toFixed(4))}`;
  return `${subject} is ${value.toFixed(4)}, ${side} (${verdict === 'missed' ? 'BEYOND' : 'within'} Monte Carlo error)`;
}

export function verdictText({ tables, replications, verdict, criteriaHold }: SimulationReport): string {
  const checks = tables.flatMap(({ name, settings }) =>
    settings.flatMap(({ label, checks: own }) => own.map((check) => ({ ...check, where: `${name}, ${label}` }))),
  );
  const outside = checks.filter((check) => check.verdict !== 'met');
  const missed = outside.filter((check) => check.verdict === 'missed');
  const strict = replications >= CRITERIA.replications;
  const count = `${outside.length} of ${checks.length} figures are outside their limits`;
  const conclusion = {
    met: `The criteria hold: all ${checks.length} figures are inside their limits.`,
    'within-error': criteriaHold
      ? `The criteria hold within Monte Carlo error: ${count}, none by more than it.`
      : `The criteria do not hold as stated: ${count}, though none beyond Monte Carlo error.`,
    missed: `The criteria do not hold: ${count}, ${missed.length} beyond Monte Carlo error.`,
  };
  const percent = (share: number): string => `${Number((100 * share).toFixed(1))}%`;
  return [
    `Criteria: coverage of each θ from ${CRITERIA.coverage.join(' to ')}, unless its table says otherwise; its SE at most ${percent(CRITERIA.seRatio - 1)} above the`,
    `paper's or the target; the test rejects like populations in at most ${percent(CRITERIA.rejections)} of replications, and at most ${percent(CRITERIA.failures)} fail.`,
    `Monte Carlo error here means ${CRITERIA.allowance} standard errors.`,
    conclusion[verdict],
    ...(strict ? outside : missed).map((check) => `  ${check.where}: ${describeCheck(check)}`),
  ].join('\n');
}
