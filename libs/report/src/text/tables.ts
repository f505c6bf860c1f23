// Tables as plain cells, with the headings first, for the terminal and the page alike.
import { MODEL_TRAITS, type Result } from '#protocol';
import { count, fixed, intervalText, journalP, rounded, type Interval } from './numbers.js';
import { wordsFor } from './wording.js';

export function predictionCells({ model, predictions = [], studies }: Result): string[][] {
  const both = studies.length > 0;
  const rows = predictions.map(({ name, time, internal, ...integrated }) => {
    const write = (value: number): string => rounded(value, (integrated.upper - integrated.lower) / 2, 2);
    const fits: Interval[] = both ? [internal, integrated] : [internal];
    return [name, ...(time === undefined ? [] : [String(time)]), ...fits.map((fit) => intervalText(fit, write))];
  });
  const fits = both ? ['Internal', 'Integrated'] : ['Estimate'];
  return [
    [
      `${MODEL_TRAITS[model].prediction} (95% CI)`,
      ...(MODEL_TRAITS[model].outcome === 'survival' ? ['By time'] : []),
      ...fits,
    ],
    ...rows,
  ];
}

export function termTestCells({ termTests = [], studies }: Result): string[][] {
  const test = ({ statistic, p }: Result['compatibility']): string[] => [fixed(statistic, 2), journalP(p)];
  const both = studies.length > 0;
  return [
    ['Whole term', 'df', ...(both ? ['Internal χ²', 'p', 'Integrated χ²', 'p'] : ['χ²', 'p'])],
    ...termTests.map(({ term, internal, ...own }) => [
      term,
      String(own.df),
      ...(both ? test(internal) : []),
      ...test(own),
    ]),
  ];
}

export function patientCells(result: Result): string[][] {
  const { patients = [] } = result;
  const row = (title: string, cell: (study: (typeof patients)[number]) => string | undefined): string[] => [
    title,
    ...patients.map((study) => cell(study) ?? '—'),
  ];
  const variables = patients[0].variables.flatMap(({ name, levels }) => {
    const words = wordsFor(result, name);
    const own = ({ variables: all }: (typeof patients)[number]): (typeof all)[number] | undefined =>
      all.find((one) => one.name === name);
    if (!levels) {
      return [
        row(`${words.name}, mean (SD)`, (study) => {
          const { mean, sd } = own(study) ?? {};
          if (mean === undefined) return undefined;
          return sd === undefined ? String(mean) : `${rounded(mean, sd, 3)} (${rounded(sd, sd, 3)})`;
        }),
      ];
    }
    return levels.map(({ label }) =>
      row(
        levels.length === 1 && words.level(label) === label ? words.name : `${words.name}: ${words.level(label)}`,
        (study) => {
          const share = own(study)?.levels?.find((level) => level.label === label)?.share;
          return share === undefined ? undefined : `${fixed(100 * share, 1)}%`;
        },
      ),
    );
  });
  return [
    row('Patients', ({ study }) => study ?? 'Internal'),
    row('Rows', ({ n }) => (n === 'population' ? n : count(n))),
    ...(patients[0].events === undefined
      ? []
      : [row('Events', ({ events }) => (events === undefined ? undefined : count(events)))]),
    ...variables,
  ];
}
