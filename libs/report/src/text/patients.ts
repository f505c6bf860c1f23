// The table of patients: who was left out and why, and then those who were analysed.
import type { Exclusions, Result } from '#protocol';
import { count, percentText, rounded } from './numbers.js';
import { wordsFor } from './wording.js';

type Described = NonNullable<Result['patients']>[number];

const MOST_OWN_CONDITIONS = 4;
/** With more studies than this, each gets a row and not a column, which a page has room for. */
const MOST_COLUMNS = 8;

/** One study, as a column. */
interface Group extends Partial<Described> {
  n: Described['n'];
  rowsDropped?: number;
  excluded?: Exclusions;
}

function groupsOf(result: Result): Group[] {
  const { patients, studies } = result;
  const byName = new Map(studies.map((study) => [study.name, study]));
  const internal = result.consortium ? [] : [{ n: result.n }];
  const listed: Group[] = patients ?? [...internal, ...studies.map(({ name, n }) => ({ study: name, n }))];
  return listed.map((group) => {
    const { rowsDropped, excluded } = group.study === undefined ? result : (byName.get(group.study) ?? {});
    return { ...group, rowsDropped, excluded };
  });
}

const isAnyExcluded = (result: Result): boolean => [result, ...result.studies].some(({ excluded }) => excluded);

export const hasPatients = (result: Result): boolean => result.patients !== undefined || isAnyExcluded(result);

const rowOf = (groups: Group[], title: string, cell: (group: Group) => string | undefined): string[] => [
  title,
  ...groups.map((group) => cell(group) ?? '—'),
];

const countOf = (value?: number): string | undefined => (value === undefined ? undefined : count(value));

/** Where many studies each have a condition of their own, those share one row. */
function withOwnMerged(groups: Group[]): Group[] {
  const users = new Map<string, number>();
  for (const { condition } of groups.flatMap(({ excluded = [] }) => excluded))
    users.set(condition, (users.get(condition) ?? 0) + 1);
  if ([...users.values()].filter((studies) => studies === 1).length <= MOST_OWN_CONDITIONS) return groups;
  return groups.map(({ excluded = [], ...group }) => {
    const own = group.study === undefined ? [] : excluded.filter(({ condition }) => users.get(condition) === 1);
    const total = (key: 'rows' | 'unknown'): number => own.reduce((sum, step) => sum + step[key], 0);
    const merged =
      own.length > 0
        ? [{ condition: 'the study’s own condition', rows: total('rows'), unknown: total('unknown') }]
        : [];
    return { ...group, excluded: [...excluded.filter((step) => !own.includes(step)), ...merged] };
  });
}

function leftOutRows(groups: Group[]): string[][] {
  const all = groups.flatMap(({ excluded = [] }) => excluded);
  const byCondition = [...new Set(all.map(({ condition }) => condition))].flatMap((condition) => {
    const own = ({ excluded }: Group): Exclusions[number] | undefined =>
      excluded?.find((one) => one.condition === condition);
    const unknown = rowOf(groups, '  of these, for a missing value', (group) => countOf(own(group)?.unknown));
    return [
      rowOf(groups, `Left out: did not meet ${condition}`, (group) => countOf(own(group)?.rows)),
      ...(groups.some((group) => own(group)?.unknown) ? [unknown] : []),
    ];
  });
  const incomplete = rowOf(groups, 'Left out: incomplete', ({ rowsDropped }) => countOf(rowsDropped));
  return [...byCondition, ...(groups.some(({ rowsDropped }) => rowsDropped) ? [incomplete] : [])];
}

function variableRows(result: Result, groups: Group[], name: string): string[][] {
  const words = wordsFor(result, name);
  const own = ({ variables }: Group): Described['variables'][number] | undefined =>
    variables?.find((one) => one.name === name);
  const levels = [...new Set(groups.flatMap((group) => own(group)?.levels?.map(({ label }) => label) ?? []))];
  if (levels.length === 0) {
    return [
      rowOf(groups, `${words.name}, mean (SD)`, (group) => {
        const { mean, sd } = own(group) ?? {};
        if (mean === undefined) return undefined;
        return sd === undefined ? String(mean) : `${rounded(mean, sd, 3)} (${rounded(sd, sd, 3)})`;
      }),
    ];
  }
  return levels.map((label) => {
    const isPlain = levels.length === 1 && words.level(label) === label;
    return rowOf(groups, isPlain ? words.name : `${words.name}: ${words.level(label)}`, (group) => {
      const share = own(group)?.levels?.find((level) => level.label === label)?.share;
      return share === undefined ? undefined : percentText(share);
    });
  });
}

export function patientCells(result: Result): string[][] {
  const groups = groupsOf(result);
  const leftOut = leftOutRows(withOwnMerged(groups));
  const names = new Set(groups.flatMap(({ variables = [] }) => variables.map(({ name }) => name)));
  const events = rowOf(groups, 'Events', (group) => countOf(group.events));
  const cells = [
    rowOf(groups, 'Patients', ({ study }) => study ?? 'Internal'),
    ...leftOut,
    rowOf(groups, leftOut.length > 0 ? 'Rows analysed' : 'Rows', ({ n }) => (n === 'population' ? n : count(n))),
    ...(groups.some((group) => group.events !== undefined) ? [events] : []),
    ...[...names].flatMap((name) => variableRows(result, groups, name)),
  ];
  const isLong = groups.length > Math.max(MOST_COLUMNS, cells.length);
  return isLong ? cells[0].map((_, j) => cells.map((row) => row[j].trim())) : cells;
}

export function patientsNote(result: Result): string {
  return [
    isAnyExcluded(result) && 'A row is counted under the first condition that it did not meet.',
    result.patients && 'The figures describe the rows analysed.',
    patientCells(result).some((row) => row.includes('—')) && 'A dash marks what a study was not asked.',
    [result, ...result.studies].some(({ sampling }) => sampling?.weights) &&
      'Means and shares take any sampling weights; counts do not.',
    result.studies.some(({ excluded = [] }) => excluded.some(({ rows, unknown }) => rows === 5 || unknown === 5)) &&
      'A site gives 1 to 4 rows that did not meet a condition as 5.',
    result.studies.some(({ blur }) => blur) && 'Where a site blurs, its counts are rounded to 5.',
  ]
    .filter(Boolean)
    .join(' ');
}
