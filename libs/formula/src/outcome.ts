import { InputError } from '#common';
import { MODEL_TRAITS, type Model } from '#protocol';
import { labelOf, quotedList } from '#tables';
import { evaluateColumn, evaluateNumber, truthValues } from './evaluate.js';
import type { Expression } from './expression.js';
import type { Outcome } from './formula.js';
import type { Frame } from './frame.js';
import { asFactor } from './levels.js';
import { firstNegative, firstNonBinary } from './operations.js';
import { nameOf } from './syntax.js';

export type OutcomeValues =
  | { kind: 'value'; values: Float64Array; labels?: string[] }
  | { kind: 'survival'; entry?: Float64Array; time: Float64Array; status: Uint8Array; competing?: Uint8Array };

function events(expression: Expression, frame: Frame): Float64Array {
  const column = evaluateColumn(expression, frame);
  const values = column.type === 'factor' ? truthValues(column) : column.values;
  const row = values ? firstNonBinary(values) : 0;
  if (values && row < 0) return values;
  const { labels, codes } = asFactor(column);
  const name = nameOf(expression.node);
  const remedy =
    expression.node.kind === 'name'
      ? `Say which of them is the event, with \`variables: { ${name}: { event: … } }\`.`
      : 'Write a comparison that is true for an event.';
  const fault = `the outcome ${name} is ${quotedList([labels[codes[row]]])}, but must be 0/1 or true/false. Its values are ${quotedList(labels)}. ${remedy}`;
  throw frame.rowError('outcome-not-binary', row, name, fault);
}

/** A status with `competing` values has been coded 0, 1 and 2. */
function causes(status: Expression, frame: Frame): { status: Uint8Array; competing?: Uint8Array } {
  if (!frame.coding.variables.some(({ competing }) => competing))
    return { status: new Uint8Array(events(status, frame)) };
  const codes = new Uint8Array(evaluateNumber(status, frame));
  return { status: codes.map((code) => code & 1), competing: codes.map((code) => code >> 1) };
}

const MOST_RANKS = 50;

function ranks(expression: Expression, frame: Frame): OutcomeValues {
  const { codes, labels } = asFactor(evaluateColumn(expression, frame));
  const name = nameOf(expression.node);
  const isUndeclared = expression.variables.some((variable) => frame.undeclaredFactors.has(variable));
  if (isUndeclared && labels.some((label) => Number.isNaN(Number(label)))) {
    const message = `An ordinal model needs the order of ${quotedList(labels)}. List them from lowest to highest, under \`variables: { ${name}: { levels: [...] } }\`.`;
    throw new InputError('order-needed', message, { variable: name });
  }
  if (labels.length > MOST_RANKS) {
    const message = `The outcome ${name} has ${labels.length} values, and an ordinal model takes at most ${MOST_RANKS}. Group them with cut(), or use \`model: linear\`.`;
    throw new InputError('too-many-levels', message, { variable: name });
  }
  return { kind: 'value', values: Float64Array.from(codes), labels };
}

function refuseRow(code: string, row: number, expression: Expression, frame: Frame, fault: string): void {
  if (row < 0) return;
  const name = nameOf(expression.node);
  const value = labelOf(evaluateNumber(expression, frame)[row]);
  const remedy = 'Correct it, or list it under `missing` if it is a code.';
  throw frame.rowError(code, row, name, `${name} is ${value}, ${fault}. ${remedy}`);
}

function entries(start: Expression, stop: Expression, frame: Frame): Float64Array {
  const [entry, time] = [evaluateNumber(start, frame), evaluateNumber(stop, frame)];
  if ((evaluateColumn(start, frame).type === 'date') !== (evaluateColumn(stop, frame).type === 'date')) {
    const message = `Of ${start.text} and ${stop.text}, only one is a date. Count both from the same day.`;
    throw new InputError('date-as-number', message, { variable: nameOf(stop.node) });
  }
  refuseRow('negative-time', firstNegative(entry), start, frame, 'a negative time');
  for (let row = 0; row < time.length; row++) {
    if (time[row] > entry[row]) continue;
    const remedy =
      time[row] < entry[row] ? 'Correct it' : 'Such a row is never at risk: remove it, or give it a short follow-up';
    const fault = `the stop, ${stop.text}, is ${labelOf(time[row])}, which is not after its start, ${labelOf(entry[row])}. ${remedy}.`;
    throw frame.rowError('stop-before-start', row, nameOf(stop.node), fault);
  }
  return entry;
}

/** The outcome in every row, checked against what the model needs. */
export function evaluateOutcome(outcome: Outcome, frame: Frame, model: Model): OutcomeValues {
  const traits = MODEL_TRAITS[model];
  if ((outcome.kind === 'survival') !== (traits.outcome === 'survival')) {
    const message =
      traits.outcome === 'survival'
        ? `A ${traits.name} model needs Surv(time, status) as its outcome, not ${outcome.text}.`
        : `${outcome.text} needs \`model: cox\`, not ${model}.`;
    throw new InputError('outcome-model-mismatch', message, { variable: outcome.text });
  }
  if (outcome.kind === 'survival') {
    const ends = causes(outcome.status, frame);
    const time = evaluateNumber(outcome.time, frame);
    if (outcome.entry) return { kind: 'survival', entry: entries(outcome.entry, outcome.time, frame), time, ...ends };
    if (evaluateColumn(outcome.time, frame).type === 'date') {
      const message = `The time ${outcome.time.text} is a date. Subtract the date on which follow-up began, as in Surv(last - first, status).`;
      throw new InputError('date-as-number', message, { variable: nameOf(outcome.time.node) });
    }
    refuseRow('negative-time', firstNegative(time), outcome.time, frame, 'a negative time');
    return { kind: 'survival', time, ...ends };
  }
  if (traits.outcome === 'binary') return { kind: 'value', values: events(outcome.value, frame) };
  if (traits.outcome === 'ordered') return ranks(outcome.value, frame);
  const values = evaluateNumber(outcome.value, frame);
  if (traits.outcome === 'count') {
    const row = values.findIndex((value) => value < 0 || !Number.isInteger(value));
    refuseRow('outcome-not-count', row, outcome.value, frame, 'but a Poisson model needs counts (0, 1, 2, …)');
  }
  return { kind: 'value', values };
}
