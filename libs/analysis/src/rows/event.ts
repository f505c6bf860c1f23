import { deparse, evaluateColumn } from '#formula';
import { MODEL_TRAITS } from '#protocol';
import type { Rows } from './rows.js';

const written = (label: string): string =>
  /^(?:-?\d+(?:\.\d+)?|TRUE|FALSE)$/.test(label) ? label : deparse({ kind: 'literal', value: label });

/** The condition that was counted as the event, as R would write it. */
export function eventOf({ frame, usage: { outcome, model } }: Pick<Rows, 'frame' | 'usage'>): string | undefined {
  if (outcome.kind === 'value' && MODEL_TRAITS[model].outcome !== 'binary') return undefined;
  const status = outcome.kind === 'value' ? outcome.value : outcome.status;
  const column = evaluateColumn(status, frame);
  const labels = frame.status?.event.map(written);
  if (labels)
    return labels.length > 1 ? `${status.text} %in% c(${labels.join(', ')})` : `${status.text} == ${labels[0]}`;
  if (column.type === 'logical') return status.text;
  return column.type === 'factor' ? `${status.text} is true` : `${status.text} == 1`;
}
