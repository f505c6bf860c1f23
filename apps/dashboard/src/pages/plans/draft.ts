// What the plan form holds, and the choices that follow from it.
import { MODEL_TRAITS } from '#protocol';
import type { DeclaredVariable, DictionaryEntry, Imputation, Model, PlanInput } from '#protocol';
import type { EffectDraft } from './draft-effects.js';

export interface SiteOffer {
  name: string;
  hasJoined: boolean;
  /** Null if its steward publishes no dictionary. */
  variables: DictionaryEntry[] | null;
}

export type StudyInput = NonNullable<PlanInput['studies']>[number];

/** What was chosen for one site. The rest follows the proposal. */
export interface SiteChoices {
  isAsked?: boolean;
  /** The terms that are taken out of its proposed model. */
  without?: string[];
  /** Its own `subset`, and whether that is also its model's `subgroup`. */
  only?: string;
  isSubgroup?: boolean;
  imputation?: Imputation;
}

export interface Draft {
  name: string;
  /** Empty for a plan with no central rows. */
  dataset: string;
  model: Model;
  /** For a model of times, the status. */
  outcome: string;
  time: string;
  terms: string[];
  variables: Record<string, DeclaredVariable | undefined>;
  subset: string;
  imputation?: Imputation;
  effects: EffectDraft[];
  sites: Record<string, SiteChoices | undefined>;
  /** The plan's other keys, whether the form has a control for them or they were written in YAML. */
  settings: Partial<PlanInput>;
  /** Studies that were written in YAML, and say more than the form can. */
  written: StudyInput[];
}

/** A draft with what it is made from. */
export interface Drafting {
  draft: Draft;
  columns: DictionaryEntry[];
  sites: SiteOffer[];
}

export interface Editing extends Drafting {
  change(changes: Partial<Draft>): void;
}

export const MODEL_CHOICES: Record<Model, string> = {
  logistic: 'Logistic: yes or no',
  cox: 'Cox: time to an event',
  linear: 'Linear: an amount',
  poisson: 'Poisson: a count',
  'risk-ratio': 'Risk ratio: yes or no',
  ordinal: 'Ordinal: a grade',
  'fine-gray': 'Fine–Gray: competing events',
};

/** How many imputed copies the form proposes. */
export const COPIES = 20;

export const emptyDraft = (dataset = ''): Draft => ({
  name: '',
  dataset,
  model: 'logistic',
  outcome: '',
  time: '',
  terms: [],
  variables: {},
  subset: '',
  effects: [],
  sites: {},
  settings: { weighting: 'random' },
  written: [],
});

export const hasData = ({ dataset }: Draft): boolean => dataset !== '';

/** What a plan with no central rows can use: every variable that some site offers, with the levels of all. */
export function sharedColumns(sites: SiteOffer[]): DictionaryEntry[] {
  const offered = sites.flatMap((site) => site.variables?.filter(({ name }) => offers(site, name)) ?? []);
  return [...new Set(offered.map(({ name }) => name))].map((name) => {
    const all = offered.filter((entry) => entry.name === name);
    const [{ type }] = all;
    const levels = [...new Set(all.flatMap((entry) => entry.levels ?? []))];
    if (type === 'number') levels.sort((a, b) => Number(a) - Number(b));
    return { name, type, levels: all.every((entry) => entry.levels) ? levels : undefined };
  });
}

export const own = <T>(record: Record<string, T>, key: string): T | undefined =>
  Object.hasOwn(record, key) ? record[key] : undefined;

/** The choices that these columns allow. The others stay in the draft, for when the data set is changed back. */
export function narrowed(draft: Draft, columns: DictionaryEntry[]): Draft {
  const known = (name: string): string => (columns.some((column) => column.name === name) ? name : '');
  return { ...draft, outcome: known(draft.outcome), time: known(draft.time), terms: draft.terms.filter(known) };
}

const RESERVED = /^(TRUE|FALSE|NULL|NA\w*|Inf|NaN|if|else|for|in|next|break|while|repeat|function)$/;
const inFormula = (name: string): string =>
  /^[a-z][\w.]*$/i.test(name) && !RESERVED.test(name) ? name : `\`${name.replace(/[\\`]/g, '\\$&')}\``;

export const isTimed = ({ model }: Pick<Draft, 'model'>): boolean => MODEL_TRAITS[model].outcome === 'survival';
export const hasEvent = (draft: Draft): boolean => isTimed(draft) || MODEL_TRAITS[draft.model].outcome === 'binary';

export const outcomeColumns = (draft: Draft): string[] =>
  isTimed(draft) ? [draft.time, draft.outcome] : [draft.outcome];

export const termsOf = (draft: Draft): string[] => draft.terms.filter((term) => !outcomeColumns(draft).includes(term));

export const allowsRounds = ({ model, settings }: Draft): boolean =>
  MODEL_TRAITS[model].allowsRounds === true && !(MODEL_TRAITS[model].allowsPenalty && settings.penalty);

export const hasModel = (draft: Draft): boolean => termsOf(draft).length > 0 && outcomeColumns(draft).every(Boolean);

export function formulaOf(draft: Draft, terms: string[]): string {
  const outcome = outcomeColumns(draft).map(inFormula).join(', ');
  return `${isTimed(draft) ? `Surv(${outcome})` : outcome} ~ ${terms.map(inFormula).join(' + ')}`;
}

/** Nothing, if the site's variables are not known. */
export function offers({ variables }: SiteOffer, name: string): boolean | undefined {
  return variables?.some((entry) => entry.name === name && entry.type !== 'sampling' && entry.type !== 'unreadable');
}

/** The largest reduced model that a site could fit. */
export function possibleTerms(draft: Draft, site: SiteOffer): string[] {
  const mayHave = (name: string): boolean => offers(site, name) !== false;
  return outcomeColumns(draft).every(mayHave) ? termsOf(draft).filter(mayHave) : [];
}

export const choicesFor = ({ sites }: Draft, { name }: SiteOffer): SiteChoices => own(sites, name) ?? {};

/** Only a site that is known to be able to answer is proposed. */
export const isTicked = (draft: Draft, site: SiteOffer): boolean =>
  choicesFor(draft, site).isAsked ?? (site.hasJoined && site.variables !== null);

export const chosenTerms = (draft: Draft, site: SiteOffer): string[] =>
  possibleTerms(draft, site).filter((term) => !choicesFor(draft, site).without?.includes(term));

/** With no central rows, the sites that have every term take their place. */
export const isComplete = (draft: Draft, site: SiteOffer): boolean =>
  !hasData(draft) && chosenTerms(draft, site).length === termsOf(draft).length;

export const isWritten = ({ written }: Draft, { name }: SiteOffer): boolean =>
  written.some(({ site }) => site === name);

/** The values from which an event must be chosen, if the outcome's own do not say which it is. */
export function eventChoices(draft: Draft, columns: DictionaryEntry[]): string[] | undefined {
  const levels = columns.find(({ name }) => name === draft.outcome)?.levels;
  const speaks = /^(0,1|no,yes|false,true)$/i.test(levels?.join() ?? '');
  return hasEvent(draft) && (!speaks || eventOf(draft) !== undefined) ? levels : undefined;
}

export const eventOf = ({ variables, outcome }: Draft): DeclaredVariable['event'] => own(variables, outcome)?.event;

/** The values of a status that may be other events, which prevent this one. */
export function competingChoices(draft: Draft, columns: DictionaryEntry[]): string[] | undefined {
  const values = eventChoices(draft, columns) ?? [];
  const events = listed(eventOf(draft));
  if (!MODEL_TRAITS[draft.model].competing || values.length < 3 || events.length === 0) return undefined;
  return values.filter((value) => !events.includes(value));
}

export const listed = (values: DeclaredVariable['event'] = []): string[] => [values].flat().map(String);

/** The grades that must be put in order, since their names do not say which is higher. */
export function gradesOf(draft: Draft, columns: DictionaryEntry[]): string[] | undefined {
  const column = columns.find(({ name }) => name === draft.outcome);
  return MODEL_TRAITS[draft.model].outcome === 'ordered' && column?.type === 'factor' ? column.levels : undefined;
}

/** The draft's variables, with other settings for one. */
export function declaring({ variables }: Draft, name: string, changes: DeclaredVariable): Pick<Draft, 'variables'> {
  return { variables: { ...variables, [name]: { ...own(variables, name), ...changes } } };
}

/** A category's levels, the reference first. A number has none. */
export function levelsOf({ variables }: Draft, { name, type, levels }: DictionaryEntry): string[] | undefined {
  return own(variables, name)?.levels?.map(String) ?? (type === 'factor' && levels?.length ? levels : undefined);
}
