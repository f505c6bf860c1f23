// From a plan's text back to the form. Whatever the form has no control for is carried along as it was written.
import { parse } from 'yaml';
import * as z from 'zod';
import { MODEL_TRAITS } from '#protocol';
import { effectDraft } from './draft-effects.js';
import {
  choicesFor,
  emptyDraft,
  isTimed,
  MODEL_CHOICES,
  type Draft,
  type SiteOffer,
  type StudyInput,
} from './draft.js';
import { studyOf } from './write-plan.js';

const NAME = /`(?:[^`\\]|\\.)+`|[a-z][\w.]*/gi;
const unquoted = (name: string): string => (name.startsWith('`') ? name.slice(1, -1).replace(/\\(.)/g, '$1') : name);

const studySchema = z.looseObject({ site: z.string().optional() });
const armsSchema = z.array(z.union([z.string(), z.number(), z.boolean()])).length(2);
const effectSchema = z.strictObject({
  name: z.string(),
  compare: z.record(z.string(), armsSchema).refine((all) => Object.keys(all).length === 1),
  measure: z.enum(['difference', 'ratio', 'restricted-mean', 'link']).optional(),
  time: z.number().optional(),
  where: z.string().optional(),
});
const shapeSchema = z.looseObject({
  name: z.string().default(''),
  model: z.enum(Object.keys(MODEL_CHOICES) as Draft['model'][]),
  formula: z.string(),
  data: z.string().default(''),
  subset: z.string().default(''),
  imputation: z.looseObject({ column: z.string().optional(), auxiliary: z.array(z.string()).optional() }).optional(),
  effects: z.array(effectSchema).default([]),
  variables: z
    .record(z.string(), z.looseObject({ label: z.string().optional(), levels: z.array(z.unknown()).optional() }))
    .default({}),
  studies: z.array(studySchema).default([]),
});

/** Nothing, if the text is not YAML. */
export function parsed(text: string): unknown {
  try {
    return parse(text, { logLevel: 'error' });
  } catch {
    return undefined;
  }
}

/** The columns of a formula that has main effects alone. */
function columnsIn(formula: unknown, model: Draft['model']): Pick<Draft, 'outcome' | 'time' | 'terms'> | undefined {
  if (typeof formula !== 'string') return undefined;
  const shape = formula.replace(NAME, 'x').replace(/\s/g, '');
  const names = (formula.match(NAME) ?? []).map(unquoted);
  if (!isTimed({ model }))
    return /^x~x(\+x)*$/.test(shape) ? { time: '', outcome: names[0], terms: names.slice(1) } : undefined;
  const isPlain = /^x\(x,x\)~x(\+x)*$/.test(shape) && names[0] === 'Surv';
  return isPlain ? { time: names[1], outcome: names[2], terms: names.slice(3) } : undefined;
}

/** The draft with a study added: by its ticks if they give that very study, and otherwise as it was written. */
function withStudy(draft: Draft, study: StudyInput, sites: SiteOffer[]): Draft {
  const asWritten = { ...draft, written: [...draft.written, study] };
  const site = sites.find(({ name }) => name === study.site);
  if (!site || choicesFor(draft, site).isAsked) return asWritten;
  const model = study.models?.[0];
  const { terms } = columnsIn(model?.formula, draft.model) ?? draft;
  const choices = {
    isAsked: true,
    without: draft.terms.filter((term) => !terms.includes(term)),
    ...(typeof study.subset === 'string' && { only: study.subset, isSubgroup: model?.subgroup !== undefined }),
    imputation: study.imputation,
  };
  const ticked = { ...draft, sites: { ...draft.sites, [site.name]: choices } };
  const sorted = (fields: object = {}): string => JSON.stringify(Object.entries(fields).sort());
  return sorted(studyOf(ticked, site)) === sorted(study) ? ticked : asWritten;
}

/** The draft that a text stands for, or why the form cannot show it. */
export function readDraft(text: string, datasets: string[], sites: SiteOffer[]): Draft | string {
  const { data: plan } = shapeSchema.safeParse(parsed(text));
  if (!plan) return 'it is not yet a whole plan';
  const { name, model, formula, data, variables, subset, imputation, effects, studies, ...settings } = plan;
  if (data !== '' && !datasets.includes(data)) return `no data set is named “${data}”`;
  if (data === '' && (imputation ?? effects.length > 0))
    return 'with no `data`, it can have no `effects` or `imputation`';
  if (settings.penalty !== undefined && !MODEL_TRAITS[model].allowsPenalty) return 'its model takes no `penalty`';
  const columns = columnsIn(formula, model);
  if (!columns) return 'its formula has more than main effects';
  const draft = {
    ...emptyDraft(data),
    ...columns,
    ...{ name, model, variables, settings, imputation },
    subset: subset.trim().replaceAll('\n', ' '),
    effects: effects.map(effectDraft),
    sites: Object.fromEntries(sites.map((site) => [site.name, { isAsked: false }])),
  } as Draft;
  return studies.reduce((before, study) => withStudy(before, study as StudyInput, sites), draft);
}
