// What predictions and effects both need of values that are not the internal rows' own.
import { parseExpression, readFrame, type Design, type Frame, type Usage } from '#formula';
import type { Columns } from '#protocol';
import type { Column } from '#tables';
import type { Rows } from '../rows/rows.js';

/** Given values, coded as the internal rows are. */
export function covariateFrame(
  data: Columns,
  used: Pick<Usage, 'formulas' | 'expressions'>,
  { frame, usage }: Rows,
  describeRow: (row: number) => string,
): Promise<Frame> {
  const outcome = { kind: 'value' as const, text: 'TRUE', variables: [], value: parseExpression('TRUE') };
  const origin = { source: 'the plan', notes: [], describeRow };
  return readFrame(data, { model: usage.model, outcome, ...used }, { fixed: frame.coding }, { origin });
}

/** The first of some values that lies outside all the internal ones, or −1. */
export function firstBeyond(asked: Column, internal: Column): number {
  if (asked.type === 'factor' || internal.type === 'factor') return -1;
  const [low, high] = [Math.min, Math.max].map((pick) => internal.values.reduce((a, b) => pick(a, b)));
  return asked.values.findIndex((value) => value < low || value > high);
}

/** For each stratum: its first event and its last follow-up. */
export function spansOf(
  { strata, strataLabels = [''] }: Design,
  { sample: { outcome } }: Rows,
): [first: number, last: number][] {
  const spans = strataLabels.map((): [number, number] => [Infinity, 0]);
  if (outcome.kind !== 'survival') return spans;
  outcome.time.forEach((time, row) => {
    const span = spans[strata?.[row] ?? 0];
    if (outcome.status[row]) span[0] = Math.min(span[0], time);
    span[1] = Math.max(span[1], time);
  });
  return spans;
}
