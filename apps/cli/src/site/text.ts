import { figuresOf, questionVariables } from '#analysis';
import type { Summary } from '#protocol';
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
  return rows.map((row) => `  ${row.map((cell, column) => cell.padEnd(widths[column])).join('  ')}`.trimEnd());
}

/** Every number in a summary, beside what it is. */
export function describeSummary(summary: Summary): string {
  const { question, n, rowsDropped, estimates, covariance, heldBack, leftOut = [], override } = summary;
  const asked = figuresOf(question).map(({ kind, label, formula }) =>
    formula ? `${kind} ${label} in ${formula}` : `${kind} of ${label}`,
  );
  const labels = asked.filter((_, index) => !leftOut.some(({ figure }) => figure === index));
  const short = (value: number): string => String(Number(value.toPrecision(6)));
  const codes = question.coding.variables.flatMap(({ name, event, missing }) => [
    ...(event ? [`  An event is ${name} = ${event.join(' or ')}`] : []),
    ...(missing ? [`  Left out as missing: ${name} = ${missing.join(' or ')}`] : []),
  ]);
  return [
    `  Model: ${question.model}, of ${question.outcome}`,
    `  Columns read: ${questionVariables(question).sort().join(', ')}`,
    ...codes,
    `  Rows used: ${n}; rows left out as incomplete: ${rowsDropped}`,
    ...(heldBack
      ? [
          `  Held back: ${heldBack.atMost ? `up to ${heldBack.atMost} rows` : 'all changes'}; data of ${heldBack.dataAsOf}`,
        ]
      : []),
    ...(question.sampling ? [`  The rows are ${samplingWords({ ...question.sampling, ...summary.design })}`] : []),
    ...(summary.description?.events === undefined ? [] : [`  Events: ${summary.description.events}`]),
    ...(summary.description?.variables ?? []).map(
      ({ name, mean = 0, sd = 0, levels }) =>
        `  Describes ${name}: ${levels?.map(({ label, share }) => `${label} ${short(share)}`).join(', ') ?? `mean ${short(mean)}, SD ${short(sd)}`}`,
    ),
    ...leftOut.map(({ figure, reason }) => `  Not given (${reason}): ${asked[figure]}`),
    ...(override ? [`  Rule set aside: ${override.rule}, because: ${override.reason}`] : []),
    '',
    ...aligned([
      ['#', 'Estimate', 'Figure'],
      ...labels.map((label, index) => [`${index + 1}`, short(estimates[index]), label]),
    ]),
    '',
    '  Covariance of the figures:',
    ...aligned(
      covariance.map((row, index) => [`${index + 1}`, ...row.slice(0, index + 1).map(short)]).reverse(),
    ).reverse(),
  ]
    .map(oneLine)
    .join('\n');
}

export function describeEntry(entry: LogEntry): string {
  const { at, event, request, plan, study, askedBy, purpose, summary, standsSince, code, detail, question } = entry;
  const facts = [
    request,
    plan !== undefined && `plan "${plan}", study "${study}"`,
    askedBy && `by ${askedBy}`,
    purpose && `for "${purpose}"`,
    event === 'asked' && question && `columns ${question.coding.variables.map(({ name }) => name).join(', ')}`,
    summary && `${summary.estimates.length} figures from ${summary.n} rows`,
    standsSince && `the summary of ${standsSince} stands`,
    code && `[${code}]`,
    detail,
  ];
  return oneLine(`${at}  ${event.padEnd(10)}  ${facts.filter(Boolean).join('  ')}`);
}
