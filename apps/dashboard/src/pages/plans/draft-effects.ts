// An effect as it is being typed, and as a plan has it.
import { MODEL_TRAITS, type DictionaryEntry, type Measure, type Model, type PlannedEffect } from '#protocol';

export interface EffectDraft {
  name: string;
  variable: string;
  reference: string;
  other: string;
  measure: Measure;
  time: string;
  where: string;
}

export const needsTime = (model: Model, { measure }: EffectDraft): boolean =>
  MODEL_TRAITS[model].outcome === 'survival' && measure !== 'link';

/** What a model's arms can be compared by, in words. */
export function measuresOf(model: Model): [Measure, string][] {
  const { outcome, ratio } = MODEL_TRAITS[model];
  const isRisk = outcome !== 'number' && outcome !== 'count';
  const all: [Measure, string | false | undefined][] = [
    ['difference', isRisk ? 'Risk difference' : 'Difference in means'],
    ['ratio', isRisk ? 'Risk ratio' : 'Ratio of means'],
    ['restricted-mean', outcome === 'survival' && 'Restricted mean survival'],
    ['link', ratio && `${ratio}, from the model`],
  ];
  return all.filter((choice): choice is [Measure, string] => Boolean(choice[1]));
}

export const valuesOf = (column?: DictionaryEntry): string[] | undefined =>
  column?.type === 'logical' ? ['FALSE', 'TRUE'] : column?.levels;

/** An effect of a variable, with its values filled in where there are only two. */
export function comparing(column?: DictionaryEntry): Pick<EffectDraft, 'variable' | 'reference' | 'other'> {
  const values = valuesOf(column);
  const [reference, other] = values?.length === 2 ? values : ['', ''];
  return { variable: column?.name ?? '', reference, other };
}

export function isWhole(model: Model, terms: string[], effect: EffectDraft): boolean {
  const { variable, reference, other, time, measure } = effect;
  const needed = [reference, other, ...(needsTime(model, effect) ? [time] : [])];
  const isOffered = measuresOf(model).some(([offered]) => offered === measure);
  return isOffered && terms.includes(variable) && needed.every((text) => text.trim() !== '');
}

export function plannedEffect(model: Model, columns: DictionaryEntry[], effect: EffectDraft): PlannedEffect {
  const { name, variable, reference, other, measure, time, where } = effect;
  const type = columns.find((column) => column.name === variable)?.type;
  // Text that is no number stays text, so that the coordinator's check can quote it.
  const valueOf = (text: string): PlannedEffect['compare'][string][number] => {
    if (type === 'logical') return /^(true|1)$/i.test(text);
    return type === 'number' && text.trim() !== '' && Number.isFinite(Number(text)) ? Number(text) : text;
  };
  return {
    name: name.trim() || `${variable}, ${other} against ${reference}`,
    compare: { [variable]: [reference, other].map(valueOf) },
    measure,
    ...(needsTime(model, effect) && { time: Number(time) }),
    ...(where.trim() && { where: where.trim() }),
  };
}

export function effectDraft({ name, compare, measure = 'difference', time, where = '' }: PlannedEffect): EffectDraft {
  const [[variable, values]] = Object.entries(compare);
  const [reference, other] = values.map((value) =>
    String(typeof value === 'boolean' ? String(value).toUpperCase() : value),
  );
  return { name, variable, reference, other, measure, time: String(time ?? ''), where };
}
