// What the plan form holds, and the plan that it stands for.
import type { DeclaredVariable, DictionaryEntry, Model, PlanInput } from '#protocol';

export interface SiteOffer {
  name: string;
  /** Null if its steward publishes no dictionary. */
  variables: DictionaryEntry[] | null;
}

export interface Draft {
  name: string;
  dataset: string;
  model: Model;
  /** For a Cox model, the status. */
  outcome: string;
  time: string;
  event: string;
  terms: string[];
  /** Numbers that are codes. */
  categories: string[];
  references: Record<string, string | undefined>;
  labels: Record<string, string | undefined>;
  /** The terms that are taken out of each site's proposed model. */
  without: Record<string, string[] | undefined>;
  weighting: NonNullable<PlanInput['weighting']>;
}

export const emptyDraft = (dataset = ''): Draft => ({
  ...{ name: '', dataset, model: 'logistic', outcome: '', time: '', event: '', weighting: 'random' },
  ...{ terms: [], categories: [], references: {}, labels: {}, without: {} },
});

export const own = <T>(record: Record<string, T>, key: string): T | undefined =>
  Object.hasOwn(record, key) ? record[key] : undefined;

const RESERVED = /^(TRUE|FALSE|NULL|NA\w*|Inf|NaN|if|else|for|in|next|break|while|repeat|function)$/;
const inFormula = (name: string): string =>
  /^[a-z][\w.]*$/i.test(name) && !RESERVED.test(name) ? name : `\`${name.replace(/[\\`]/g, '\\$&')}\``;

export const outcomeColumns = ({ model, outcome, time }: Draft): string[] =>
  model === 'cox' ? [time, outcome] : [outcome];

export const termsOf = (draft: Draft): string[] => draft.terms.filter((term) => !outcomeColumns(draft).includes(term));

export function formulaOf(draft: Draft, terms: string[]): string {
  const outcome = outcomeColumns(draft).map(inFormula).join(', ');
  return `${draft.model === 'cox' ? `Surv(${outcome})` : outcome} ~ ${terms.map(inFormula).join(' + ')}`;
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

export const askedTerms = (draft: Draft, site: SiteOffer): string[] =>
  possibleTerms(draft, site).filter((term) => !own(draft.without, site.name)?.includes(term));

/** The values from which an event must be chosen, if the outcome's own do not say which it is. */
export function eventChoices({ model, outcome }: Draft, columns: DictionaryEntry[]): string[] | undefined {
  const levels = columns.find(({ name }) => name === outcome)?.levels;
  const speaks = /^(0,1|no,yes|false,true)$/i.test(levels?.join() ?? '');
  return (model === 'logistic' || model === 'cox') && !speaks ? levels : undefined;
}

export const isCategory = ({ categories }: Draft, { name, type }: DictionaryEntry): boolean =>
  type === 'factor' || categories.includes(name);

/** What is still to be chosen, in words. */
export function gapsOf(draft: Draft, columns: DictionaryEntry[]): string[] {
  return [
    !draft.name.trim() && 'a name',
    draft.model === 'cox' && !draft.time && 'the time',
    !draft.outcome && 'the outcome',
    eventChoices(draft, columns) && !draft.event && 'the value that is the event',
    termsOf(draft).length === 0 && 'a term',
  ].filter((gap) => typeof gap === 'string');
}

export function planOf(draft: Draft, columns: DictionaryEntry[], sites: SiteOffer[]): PlanInput {
  const terms = termsOf(draft);
  const declared = columns.flatMap((column): [string, DeclaredVariable][] => {
    const { name, levels = [] } = column;
    if (name === draft.outcome)
      return eventChoices(draft, columns) && draft.event ? [[name, { event: draft.event }]] : [];
    const [first, label] = [own(draft.references, name) ?? levels[0], own(draft.labels, name)?.trim()];
    const settings = {
      ...(isCategory(draft, column) && first && { levels: [first, ...levels.filter((level) => level !== first)] }),
      ...(label && { label }),
    };
    return terms.includes(name) && Object.keys(settings).length > 0 ? [[name, settings]] : [];
  });
  return {
    name: draft.name.trim(),
    model: draft.model,
    formula: formulaOf(draft, terms),
    data: draft.dataset,
    weighting: draft.weighting,
    variables: Object.fromEntries(declared),
    studies: sites.flatMap((site) => {
      const asked = askedTerms(draft, site);
      return asked.length > 0
        ? { name: site.name, site: site.name, models: [{ formula: formulaOf(draft, asked) }] }
        : [];
    }),
  };
}
