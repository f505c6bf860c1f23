// A first model, from the names and contents of some columns.
import type { ColumnReport } from '#analysis';
import { InputError, suggestion } from '#common';
import { deparse, parseOutcome, type Outcome } from '#formula';
import { MODEL_TRAITS, type DictionaryEntry, type Model } from '#protocol';

export type Column = DictionaryEntry & { report?: ColumnReport; fault?: string };

export interface Wishes {
  outcome?: string;
  model?: Model;
}

export interface Guess {
  model: Model;
  outcome: Outcome;
  /** The outcome's own column, or the status. */
  response?: Column;
  covariates: Column[];
}

const MOST_TERMS = 12;
const named = (words: string): RegExp => new RegExp(`(^|[^a-z])(${words})($|[^a-z])`, 'i');
const TIME = named('f?u?time|years|months|days|follow.?up|os|pfs');
const EVENT = named('status|event|died|dead|death|outcome|case|relapse|y');
const IDENTIFIER = named('id|subjid|usubjid|patid|seqno|patient|subject|mrn|name');

export const term = (name: string): string => deparse({ kind: 'name', name });
const isBinary = ({ type, levels }: Column): boolean => type === 'logical' || levels?.length === 2;

function guessOutcome(columns: Column[], model?: Model): string {
  const candidates = columns.filter(({ name, fault }) => !fault && !IDENTIFIER.test(name));
  const numbers = candidates.filter((column) => column.type === 'number' && !isBinary(column));
  const binaries = candidates.filter(isBinary);
  const time = numbers.find(({ name }) => TIME.test(name));
  const event = binaries.findLast(({ name }) => EVENT.test(name));
  const kind = model && MODEL_TRAITS[model].outcome;
  if (time && event && (kind ?? 'survival') === 'survival') return `Surv(${term(time.name)}, ${term(event.name)})`;
  const isNumeric = kind === 'number' || kind === 'count' || kind === 'ordered';
  const column = isNumeric ? numbers.at(-1) : (event ?? binaries.at(-1) ?? numbers.at(-1));
  if (column && kind !== 'survival') return term(column.name);
  const names = columns.map(({ name }) => name).join(', ');
  throw new InputError('no-outcome', `No column looks like an outcome. Give --outcome, from: ${names}.`);
}

/** `source` names the columns' file in a message. */
export function guessModel(source: string, columns: Column[], wishes: Wishes): Guess {
  const names = columns.map(({ name }) => name);
  const given = wishes.outcome !== undefined && names.includes(wishes.outcome) ? term(wishes.outcome) : wishes.outcome;
  const outcome = parseOutcome(given ?? guessOutcome(columns, wishes.model));
  const unknown = outcome.variables.find((name) => !names.includes(name));
  if (unknown !== undefined) {
    throw new InputError('unknown-column', `${source} has no column "${unknown}". ${suggestion(unknown, names)}`);
  }
  const response = columns.find(({ name }) => name === outcome.variables.at(-1));
  const usual = outcome.kind === 'survival' ? 'cox' : response && isBinary(response) ? 'logistic' : 'linear';
  const covariates = columns
    .filter(({ name }) => !outcome.variables.includes(name) && ![IDENTIFIER, EVENT, TIME].some((one) => one.test(name)))
    .filter(({ type, levels }) => (levels ? levels.length > 1 : type === 'number' || type === 'logical'))
    .slice(0, MOST_TERMS);
  return { model: wishes.model ?? usual, outcome, response, covariates };
}
