// What the plan form holds, and the plan that it stands for.
import type { DeclaredVariable, DictionaryEntry, Model, PlanInput } from '#protocol';

export interface SiteOffer {
  name: string;
  hasJoined: boolean;
  /** Null if its steward publishes no dictionary. */
  variables: DictionaryEntry[] | null;
}

export type StudyInput = NonNullable<PlanInput['studies']>[number];

export interface Draft {
  name: string;
  dataset: string;
  model: Model;
  /** For a model of times, the status. */
  outcome: string;
  time: string;
  terms: string[];
  variables: Record<string, DeclaredVariable | undefined>;
  /** The sites that were ticked or unticked. The others follow the proposal. */
  asked: Record<string, boolean | undefined>;
  /** The terms that are taken out of each site's proposed model. */
  without: Record<string, string[] | undefined>;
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

export const MODEL_CHOICES: Partial<Record<Model, string>> = {
  logistic: 'Logistic: yes or no',
  cox: 'Cox: time to an event',
  linear: 'Linear: an amount',
  poisson: 'Poisson: a count',
};

export const emptyDraft = (dataset = ''): Draft => ({
  ...{ name: '', dataset, model: 'logistic', outcome: '', time: '', terms: [], variables: {} },
  ...{ asked: {}, without: {}, settings: { weighting: 'random' }, written: [] },
});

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

export const isTimed = ({ model }: Pick<Draft, 'model'>): boolean => model === 'cox';
export const hasEvent = ({ model }: Draft): boolean => model === 'cox' || model === 'logistic';

export const outcomeColumns = (draft: Draft): string[] =>
  isTimed(draft) ? [draft.time, draft.outcome] : [draft.outcome];

export const termsOf = (draft: Draft): string[] => draft.terms.filter((term) => !outcomeColumns(draft).includes(term));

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

/** Only a site that is known to be able to answer is proposed. */
export const isTicked = (draft: Draft, site: SiteOffer): boolean =>
  own(draft.asked, site.name) ?? (site.hasJoined && site.variables !== null);

export const chosenTerms = (draft: Draft, site: SiteOffer): string[] =>
  possibleTerms(draft, site).filter((term) => !own(draft.without, site.name)?.includes(term));

export const isWritten = ({ written }: Draft, { name }: SiteOffer): boolean =>
  written.some(({ site }) => site === name);

/** The values from which an event must be chosen, if the outcome's own do not say which it is. */
export function eventChoices(draft: Draft, columns: DictionaryEntry[]): string[] | undefined {
  const levels = columns.find(({ name }) => name === draft.outcome)?.levels;
  const speaks = /^(0,1|no,yes|false,true)$/i.test(levels?.join() ?? '');
  return hasEvent(draft) && (!speaks || eventOf(draft) !== undefined) ? levels : undefined;
}

export const eventOf = ({ variables, outcome }: Draft): DeclaredVariable['event'] => own(variables, outcome)?.event;

/** The draft's variables, with other settings for one. */
export function declaring({ variables }: Draft, name: string, changes: DeclaredVariable): Pick<Draft, 'variables'> {
  return { variables: { ...variables, [name]: { ...own(variables, name), ...changes } } };
}

/** A category's levels, the reference first. A number has none. */
export function levelsOf({ variables }: Draft, { name, type, levels }: DictionaryEntry): string[] | undefined {
  return own(variables, name)?.levels?.map(String) ?? (type === 'factor' && levels?.length ? levels : undefined);
}

/** What is still to be chosen, in words. */
export function gapsOf({ draft, columns }: Drafting): string[] {
  return [
    !draft.name.trim() && 'a name',
    isTimed(draft) && !draft.time && 'the time',
    !draft.outcome && 'the outcome',
    eventChoices(draft, columns) && eventOf(draft) === undefined && 'the value that is the event',
    termsOf(draft).length === 0 && 'a term',
  ].filter((gap) => typeof gap === 'string');
}

function variablesOf({ draft, columns }: Drafting): Record<string, DeclaredVariable> {
  const terms = termsOf(draft);
  const elsewhere = JSON.stringify([draft.settings, draft.written]);
  const declared = columns.flatMap((column): [string, DeclaredVariable][] => {
    const { name } = column;
    const given = own(draft.variables, name);
    const settings = Object.entries({
      ...given,
      levels: given?.levels ?? (terms.includes(name) ? levelsOf(draft, column) : undefined),
      label: given?.label?.trim() || undefined,
      event: name === draft.outcome && hasEvent(draft) ? given?.event : undefined,
    }).filter(([, value]) => value !== undefined);
    const isUsed = [...terms, ...outcomeColumns(draft)].includes(name) || elsewhere.includes(name);
    return isUsed && settings.length > 0 ? [[name, Object.fromEntries(settings)]] : [];
  });
  return Object.fromEntries(declared);
}

export function studyOf(draft: Draft, site: SiteOffer): StudyInput | undefined {
  const terms = chosenTerms(draft, site);
  if (!isTicked(draft, site) || isWritten(draft, site) || terms.length === 0) return undefined;
  return { name: site.name, site: site.name, models: [{ formula: formulaOf(draft, terms) }] };
}

export function planOf(drafting: Drafting): PlanInput {
  const { draft, sites } = drafting;
  return {
    name: draft.name.trim(),
    model: draft.model,
    formula: formulaOf(draft, termsOf(draft)),
    data: draft.dataset,
    ...draft.settings,
    variables: variablesOf(drafting),
    studies: [...sites.flatMap((site) => studyOf(draft, site) ?? []), ...draft.written],
  };
}
