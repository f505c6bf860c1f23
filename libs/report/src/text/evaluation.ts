import type { CalibrationGroup, Evaluation, Performance } from '#protocol';
import { count, intervalText, rounded, Z_95, type Interval } from './numbers.js';

const MEASURE_NAMES: Record<Performance['measure'], string> = {
  auc: 'AUC',
  concordance: 'Concordance',
  'calibration-slope': 'Calibration slope',
  'observed-over-expected': 'Observed / expected',
  brier: 'Brier score',
  'mean-squared-error': 'Mean squared error',
};

export const MEASURES_NOTE =
  'Intervals are 95%, and take the model as given. The slope and observed / expected are best at 1. The difference is integrated less internal, on the same patients.';

/** With a leading space, or empty. */
export function occasionText({ time, atLeast }: Pick<Performance, 'time' | 'atLeast'>): string {
  if (time !== undefined) return ` by time ${time}`;
  return atLeast === undefined ? '' : ` for ${atLeast} or higher`;
}

export function evaluatedRows({ n, events, sameRows }: Evaluation): string {
  const rows = `${count(n)} rows${events === undefined ? '' : `, ${count(events)} events`}`;
  return sameRows ? `${rows}, which seem to be those that made the model` : rows;
}

const writerFor =
  ({ lower, upper }: Interval) =>
  (value: number) =>
    rounded(value, (upper - lower) / (2 * Z_95), 2);

/** With the headings first. */
export function measureCells({ measures }: Evaluation): string[][] {
  return [
    ['Measure', 'Internal', 'Integrated', 'Difference'],
    ...measures.map((own) => [
      MEASURE_NAMES[own.measure] + occasionText(own),
      ...[own.internal, own].map((limits) => intervalText(limits, writerFor(own))),
      own.difference ? intervalText(own.difference, writerFor(own.difference)) : '',
    ]),
  ];
}

/** The two models' groups side by side, from the lowest predictions. */
export function calibrationCells({ groups, internal }: Evaluation['calibration'][number]): string[][] {
  const write = writerFor(groups[groups.length >> 1] ?? { estimate: 0, lower: 0, upper: 0 });
  const cells = (group?: CalibrationGroup): string[] =>
    group ? [count(group.n), write(group.expected), intervalText(group, write)] : ['', '', ''];
  return [
    ['Group', 'Rows', 'Internal', 'Observed', 'Rows', 'Integrated', 'Observed'],
    ...Array.from({ length: Math.max(groups.length, internal.groups.length) }, (_, k) => [
      String(k + 1),
      ...cells(internal.groups[k]),
      ...cells(groups[k]),
    ]),
  ];
}
