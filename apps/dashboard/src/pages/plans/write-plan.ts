// From the form's draft to the plan that it stands for.
import { MODEL_TRAITS, type DeclaredVariable, type PlanInput } from '#protocol';
import { isWhole, plannedEffect } from './draft-effects.js';
import {
  allowsRounds,
  choicesFor,
  chosenTerms,
  COPIES,
  eventChoices,
  eventOf,
  formulaOf,
  gradesOf,
  hasData,
  hasEvent,
  hasModel,
  isComplete,
  isTicked,
  isTimed,
  isWritten,
  levelsOf,
  listed,
  outcomeColumns,
  own,
  termsOf,
  type Draft,
  type Drafting,
  type SiteOffer,
  type StudyInput,
} from './draft.js';

/** What is still to be chosen, in words. */
export function gapsOf(drafting: Drafting): string[] {
  const { draft, columns } = drafting;
  const { competing, levels } = own(draft.variables, draft.outcome) ?? {};
  const isReduced = ({ models, survival, incidence, means }: StudyInput): boolean =>
    Boolean(models ?? survival ?? incidence ?? means);
  const unfinished = draft.effects.flatMap((effect, index) =>
    isWhole(draft.model, termsOf(draft), effect) ? [] : `the rest of effect ${index + 1}`,
  );
  return [
    !draft.name.trim() && 'a name',
    isTimed(draft) && !draft.time && 'the time',
    !draft.outcome && 'the outcome',
    eventChoices(draft, columns) && eventOf(draft) === undefined && 'the value that is the event',
    MODEL_TRAITS[draft.model].competing === 'required' && listed(competing).length === 0 && 'the competing events',
    gradesOf(draft, columns)?.some((grade) => !listed(levels).includes(grade)) && 'the order of the grades',
    termsOf(draft).length === 0 && 'a term',
    ...(hasData(draft)
      ? [draft.imputation?.column === '' && 'the column that numbers the copies', ...unfinished]
      : [hasModel(draft) && studiesOf(drafting).every(isReduced) && 'a site that has every term']),
  ].filter((gap) => typeof gap === 'string');
}

const withoutGaps = <Fields extends object>(fields: Fields): Fields =>
  Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined)) as Fields;

/** `rest` is the rest of the plan, which may name a variable that the formula does not. */
function variablesOf({ draft, columns }: Drafting, rest: object): Record<string, DeclaredVariable> {
  const terms = termsOf(draft);
  const elsewhere = JSON.stringify(rest);
  const declared = columns.flatMap((column): [string, DeclaredVariable][] => {
    const { name } = column;
    const given = own(draft.variables, name);
    const isStatus = name === draft.outcome && hasEvent(draft);
    const settings = withoutGaps({
      ...given,
      levels: given?.levels ?? (terms.includes(name) ? levelsOf(draft, column) : undefined),
      label: given?.label?.trim() || undefined,
      event: isStatus ? given?.event : undefined,
      competing: isStatus && MODEL_TRAITS[draft.model].competing ? given?.competing : undefined,
    });
    const isUsed = [...terms, ...outcomeColumns(draft)].includes(name) || elsewhere.includes(name);
    return isUsed && Object.keys(settings).length > 0 ? [[name, settings]] : [];
  });
  return Object.fromEntries(declared);
}

export function studyOf(draft: Draft, site: SiteOffer): StudyInput | undefined {
  const terms = chosenTerms(draft, site);
  if (!isTicked(draft, site) || isWritten(draft, site) || terms.length === 0) return undefined;
  const { only, isSubgroup = true, imputation } = choicesFor(draft, site);
  const subset = only?.trim() || undefined;
  const model = withoutGaps({ formula: formulaOf(draft, terms), subgroup: isSubgroup ? subset : undefined });
  const models = isComplete(draft, site) ? undefined : [model];
  return withoutGaps({ name: site.name, site: site.name, subset, imputation, models });
}

const studiesOf = ({ draft, sites }: Drafting): StudyInput[] => [
  ...sites.flatMap((site) => studyOf(draft, site) ?? []),
  ...draft.written,
];

/** The keys that are about the internal rows. */
function internalKeys({ draft, columns }: Drafting): Partial<PlanInput> {
  const { model, imputation, effects } = draft;
  const used = [...outcomeColumns(draft), ...termsOf(draft)];
  const auxiliary = imputation?.auxiliary?.filter((name) => !used.includes(name));
  const isMade = imputation?.column === undefined;
  return {
    data: draft.dataset,
    imputation:
      imputation &&
      withoutGaps({
        ...imputation,
        copies: imputation.copies ?? (isMade ? COPIES : undefined),
        auxiliary: auxiliary?.length ? auxiliary : undefined,
      }),
    effects: effects.length > 0 ? effects.map((effect) => plannedEffect(model, columns, effect)) : undefined,
  };
}

export function planOf(drafting: Drafting): PlanInput {
  const { draft } = drafting;
  const studies = studiesOf(drafting);
  const settings = {
    ...(hasData(draft) && internalKeys(drafting)),
    subset: draft.subset.trim() || undefined,
    ...draft.settings,
    rounds: allowsRounds(draft) ? draft.settings.rounds : undefined,
    penalty: MODEL_TRAITS[draft.model].allowsPenalty ? draft.settings.penalty : undefined,
  };
  return withoutGaps({
    name: draft.name.trim(),
    model: draft.model,
    formula: formulaOf(draft, termsOf(draft)),
    ...settings,
    variables: variablesOf(drafting, [settings, studies]),
    studies,
  });
}
