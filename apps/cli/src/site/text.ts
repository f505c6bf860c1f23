import { figuresOf, questionVariables } from '#analysis';
import type { Description, Summary } from '#protocol';
import { samplingWords } from '#report';
import type { LogEntry } from '#site-agent';
import { plainText } from '../terminal.js';

/** Text from a request, which must not pass for lines of our own or turn the line around. */
export const oneLine = (text: string): string =>
  plainText(text).replace(
    /[\n\t\p{Cf}\p{Zl}\p{Zp}]/gu,
    (character) => `\\u{${character.codePointAt(0)?.toString(16)}}`,
  );

export function tell(text: string): void {
  console.error(plainText(text));
}

function aligned(rows: string[][]): string[] {
  const widths = rows[0].map((_cell, column) => Math.max(...rows.map((row) => row[column]?.length ?? 0)));
  return rows.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widths[column]))
      .join('  ')
      .trimEnd(),
  );
}

const short = (value: number): string => String(Number(value.toPrecision(6)));

export const blurWords = (blur = 0): string =>
  blur === 0 ? 'exact' : `blurred by ${blur} patients' worth, with counts rounded to 5`;

function rowLines(summary: Summary): string[] {
  const { question, n, rowsDropped, heldBack, excluded = [], imputation, shrunk } = summary;
  return [
    `Model: ${question.model}, of ${question.outcome}`,
    `Columns read: ${questionVariables(question).sort().join(', ')}`,
    ...question.coding.variables.flatMap(({ name, event, competing, missing }) => [
      event && `An event is ${name} = ${event.join(' or ')}`,
      competing && `A competing event is ${name} = ${competing.join(' or ')}`,
      missing && `Left out as missing: ${name} = ${missing.join(' or ')}`,
    ]),
    ...excluded.map(
      ({ condition, rows, unknown }) => `Only rows with ${condition}: ${rows} left out, ${unknown} of them as unknown`,
    ),
    `Rows used: ${n}; rows left out as incomplete: ${rowsDropped}${summary.droppedRowsDiffer ? ', which differ from the rest' : ''}`,
    imputation &&
      `Imputed in ${imputation.copies} copies: a share of ${imputation.incompleteShare} of the rows, and ${imputation.missingInformation} of the information at most`,
    heldBack &&
      `Held back: ${heldBack.atMost ? `up to ${heldBack.atMost} rows` : 'all changes'}; data of ${heldBack.dataAsOf}`,
    shrunk && `Warning: the file has shrunk from about ${shrunk.from} rows to about ${shrunk.to}`,
    ...(summary.doubts ?? []).map(({ code, variable }) => `Warning: ${variable} may be miscoded (${code})`),
    question.sampling && `The rows are ${samplingWords({ ...question.sampling, ...summary.design })}`,
  ].filter((line) => line !== undefined);
}

function descriptionLines({ events, variables }: Description = { variables: [] }): string[] {
  return [
    ...(events === undefined ? [] : [`Events: ${events}`]),
    ...variables.map(
      ({ name, mean = 0, sd = 0, levels }) =>
        `Describes ${name}: ${levels?.map(({ label, share }) => `${label} ${short(share)}`).join(', ') ?? `mean ${short(mean)}, SD ${short(sd)}`}`,
    ),
  ];
}

function matrixLines(title: string, rows: number[][]): string[] {
  const cells = rows.map((row, index) => [`${index + 1}`, ...row.map(short)]);
  return ['', `${title}:`, ...aligned(cells.reverse()).reverse()];
}

/** Every number in a summary, beside what it is. */
export function describeSummary(summary: Summary): string {
  const { question, estimates, covariance, information, residualSquares, leftOut = [], override } = summary;
  const asked = figuresOf(question).map(({ kind, label, formula }, index) => {
    const at = question.at?.[index] ?? null;
    if (at !== null) return `score of ${label} at ${at} in ${formula}`;
    return formula ? `${kind} ${label} in ${formula}` : `${kind} of ${label}`;
  });
  const labels = asked.filter((_, index) => !leftOut.some(({ figure }) => figure === index));
  return [
    ...rowLines(summary),
    `The figures are ${blurWords(summary.blur)}`,
    ...(summary.blurShare ? [`Blur makes a share of at most ${short(summary.blurShare)} of any variance`] : []),
    ...descriptionLines(summary.description),
    ...leftOut.map(({ figure, reason }) => `Not given (${reason}): ${asked[figure]}`),
    ...(override ? [`Rule set aside: ${override.rule}, because: ${override.reason}`] : []),
    '',
    ...aligned([
      ['#', 'Estimate', 'Figure'],
      ...labels.map((label, index) => [`${index + 1}`, short(estimates[index]), label]),
    ]),
    ...matrixLines(
      'Covariance of the figures',
      covariance.map((row, index) => row.slice(0, index + 1)),
    ),
    ...(information ? matrixLines('Information of each figure about each held term', information) : []),
    ...(residualSquares ? [`Residual sums of squares: ${residualSquares.map(short).join(', ')}`] : []),
  ]
    .map((line) => line && `  ${oneLine(line)}`)
    .join('\n');
}

export function describeEntry(entry: LogEntry): string {
  const { at, event, request, plan, study, askedBy, purpose, summary, standsSince, code, detail, question } = entry;
  const facts = [
    request,
    plan !== undefined && `plan "${plan}", study "${study}"`,
    entry.round && `round ${entry.round} of at most ${entry.rounds}`,
    askedBy && `by ${askedBy}`,
    purpose && `for "${purpose}"`,
    event === 'asked' && question && `columns ${question.coding.variables.map(({ name }) => name).join(', ')}`,
    summary && `${summary.estimates.length} figures from ${summary.n} rows${summary.blur ? ', blurred' : ''}`,
    standsSince && `the summary of ${standsSince} stands`,
    code && `[${code}]`,
    detail,
  ];
  return oneLine(`${at}  ${event.padEnd(10)}  ${facts.filter(Boolean).join('  ')}`);
}
