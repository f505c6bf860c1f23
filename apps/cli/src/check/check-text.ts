import type { CheckReport, ColumnReport, DataReport, StudyReport } from '#analysis';
import { dateText } from '#tables';
import { plainText } from '../terminal.js';

const MOST_LEVELS_SHOWN = 12;

const SOURCES: Record<StudyReport['source'], string> = {
  data: 'summarised from its data',
  site: 'asked through a coordinator',
  summary: 'from a summary file',
  typed: 'typed in',
};

const short = (value: number): string => String(Number(value.toPrecision(7)));

function valuesText({ name, header, type, range, counts = [], notes }: ColumnReport): string {
  const levels = counts.slice(0, MOST_LEVELS_SHOWN).map(({ label, rows }) => `${label} (${rows})`);
  if (counts.length > levels.length) levels.push(`and ${counts.length - levels.length} more`);
  const values = range ? range.map(type === 'date' ? dateText : short).join(' to ') : levels.join(', ');
  return [values, ...(header === name ? [] : [`headed "${header}"`]), ...notes].join('; ');
}

function missingText({ missing, isImputed }: ColumnReport, rowCount?: number): string {
  const share = missing > 0 && rowCount ? ` (${Number(((100 * missing) / rowCount).toPrecision(2))}%)` : '';
  return `${missing}${share}${isImputed ? ', imputed' : ''}`;
}

/** With `rowCount`, each column's share missing is shown too. */
export function columnLines(columns: ColumnReport[], rowCount?: number): string[] {
  const rows = [
    ['column', 'read as', 'missing', 'values'],
    ...columns.map((column) => [column.name, column.type, missingText(column, rowCount), valuesText(column)]),
  ];
  const [names, types, missing] = [0, 1, 2].map((at) => Math.max(...rows.map((row) => row[at].length)));
  return rows.map(
    (row) => `  ${row[0].padEnd(names)}  ${row[1].padEnd(types)}  ${row[2].padStart(missing)}  ${row[3]}`,
  );
}

function dataLines({ source, notes, n, rowsDropped, excluded = [], copies, columns }: DataReport): string[] {
  return [
    notes.length > 0 ? `${source} (${notes.join(', ')})` : source,
    ...excluded.map(
      ({ condition, rows, unknown }) =>
        `${rows} rows left out by ${condition}${unknown > 0 ? `, ${unknown} of them for lack of a value` : ''}`,
    ),
    `${n} ${copies ? `rows in each of ${copies} imputed copies` : 'complete rows'}, ${rowsDropped} dropped`,
    ...columnLines(columns, n + rowsDropped),
  ];
}

function studyLines({ subset, variables, figures = [], data }: StudyReport): string[] {
  const groups = new Map<string, string[]>();
  for (const { kind, formula, label } of figures) {
    const heading =
      formula ?? (kind === 'mean' ? 'Means' : `${kind === 'survival' ? 'Survival' : 'Incidence'} of ${label}`);
    groups.set(heading, !formula && kind !== 'mean' ? [] : [...(groups.get(heading) ?? []), label]);
  }
  return [
    ...(subset ? [`Subset: ${subset}`] : []),
    ...[...groups].map(([heading, labels]) => (labels.length > 0 ? `${heading}: ${labels.join(', ')}` : heading)),
    ...(data ? dataLines(data) : [`Columns: ${variables.join(', ')}`]),
  ];
}

function section(heading: string, lines: string[]): string {
  const all = [heading, ...lines.map((line) => `  ${line}`)];
  return all.map((line) => plainText(line).replace(/[\n\t]/g, ' ')).join('\n');
}

export function checkText({ plan, terms, data, studies, problems }: CheckReport): string {
  const verdict =
    problems.length === 0
      ? 'No problems found. A fit may still meet one, such as separation.'
      : `${problems.length} ${problems.length === 1 ? 'problem' : 'problems'} found.`;
  const sections = [
    plan &&
      section(plan.name, [
        `${plan.model}: ${plan.formula}`,
        ...(plan.subset ? [`Subset: ${plan.subset}`] : []),
        ...(terms ? [`Terms: ${terms.join(', ')}`] : []),
      ]),
    data && section('Internal data', dataLines(data)),
    ...studies.map((study) =>
      section(
        `Study "${study.name}", ${study.isComplete ? 'complete, ' : ''}${SOURCES[study.source]}`,
        studyLines(study),
      ),
    ),
    verdict,
  ];
  return `${sections.filter(Boolean).join('\n\n')}\n`;
}
