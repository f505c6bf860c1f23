// With no internal rows to hold them against, the sites' codes, labels and units are held against each other's.
import { InputError, isSlip, Problems } from '#common';
import { needsOf } from '#formula';
import type { DeclaredVariable, DictionaryEntry, Expectation, Plan, Warning } from '#protocol';
import { labelFinder, labelKey, labelOf, quoted, quotedList } from '#tables';
import { planUsage, studyUsage } from '../../studies/questions.js';
import { judgeCodes } from './expectations.js';

/** What one study says of a variable, without the codes that the plan takes for no value. */
interface Told extends DictionaryEntry {
  study: string;
}

/** The first of those that say what most say. */
function usualOf(told: Told[], key: (one: Told) => string): Told {
  return [...Map.groupBy(told, key).values()].reduce((most, next) => (next.length > most.length ? next : most))[0];
}

function units(name: string, all: Told[]): Warning[] {
  const told = all.filter(({ unit }) => unit);
  const key = ({ unit = '' }: Told): string => unit.toLowerCase().replace(/[\s.]|(?<=\p{L}{3})s$/gu, '');
  const usual = told.length > 0 ? usualOf(told, key) : undefined;
  return told.flatMap((one) => {
    if (!usual || key(one) === key(usual)) return [];
    const message = `Study "${one.study}" gives ${name} in ${one.unit}, and "${usual.study}" in ${usual.unit}. Unless those are one unit, its steward must convert it, under the policy's \`columns\`.`;
    return { code: 'other-units', study: one.study, message };
  });
}

function codes(name: string, told: Told[]): { warnings: Warning[]; codes?: number[] } {
  const coded = told.filter(({ type, levels = [] }) => type === 'number' && levels.length > 1);
  // A small site's few values may be all that it has of a measurement.
  if (coded.length === 0 || coded.length < told.length / 2) return { warnings: [] };
  const usual = usualOf(coded, ({ levels }) => String(levels));
  const usualCodes = (usual.levels ?? []).map(Number);
  const warnings = coded.flatMap(({ study, levels = [] }) => {
    const own = levels.map(Number);
    // A dictionary leaves rare codes out, so one that only has more than another's is no sign of a fault.
    const verdict = usualCodes.every((code) => own.includes(code)) ? undefined : judgeCodes(own, usualCodes);
    const message = `Study "${study}" codes ${name} as ${own.join(', ')}, and "${usual.study}" as ${usualCodes.join(', ')}. Recode it, or map it under the policy's \`columns\`. If the values are real, declare \`variables.${name}.range\`.`;
    if (verdict === 'certain') throw new InputError('other-codes', message, { variable: name });
    return verdict ? { code: 'other-codes', study, message } : [];
  });
  const isAgreed = coded.length > 1 && coded.every(({ levels }) => String(levels) === String(usual.levels));
  return { warnings, codes: isAgreed && usualCodes.every(Number.isInteger) ? usualCodes : undefined };
}

/** Levels that the plan does not declare are those of all sites together, so two spellings would make two levels. */
function labels(name: string, all: Told[]): Warning[] {
  const told = all.filter(({ type, levels = [] }) => type === 'factor' && levels.length > 0);
  if (told.length === 0) return [];
  const usual = usualOf(told, ({ levels = [] }) => String(levels.map(labelKey).sort()));
  const known = usual.levels ?? [];
  const find = labelFinder(known);
  return told.flatMap(({ study, levels = [] }) => {
    const others = levels.filter((label) => find(label) < 0);
    const remedy = `Recode it, or map it under the policy's \`columns\`. If they are different levels, declare \`variables.${name}.levels\`.`;
    if (others.length === levels.length && levels.length > 1 && known.length > 1) {
      const message = `Study "${study}" labels ${name} ${quotedList(levels)}, and "${usual.study}" ${quotedList(known)}. ${remedy}`;
      throw new InputError('other-labels', message, { variable: name });
    }
    return others.flatMap((label) => {
      const meant = known.find((one) => !levels.includes(one) && isSlip(label, one));
      if (meant === undefined) return [];
      const message = `Study "${study}" has ${quoted(label)} in ${name}, where "${usual.study}" has ${quoted(meant)}. ${remedy}`;
      return { code: 'other-labels', study, message };
    });
  });
}

/** It refuses what cannot be one coding. `expected` is by variable, for the sites to look for themselves. */
export function sitesAgainstEachOther(
  plan: Plan,
  dictionaries: Map<string, DictionaryEntry[]>,
): { expected: Expectation[]; warnings: Warning[] } {
  const { variables, onlyStrata, eventVariable } = needsOf(planUsage(plan));
  const entries = plan.studies.flatMap((study): Told[] => {
    const dictionary = dictionaries.get(study.name) ?? [];
    const used = dictionary.length > 0 ? needsOf(studyUsage(plan, study)).variables : [];
    return dictionary.flatMap((entry) => (used.includes(entry.name) ? { ...entry, study: study.name } : []));
  });
  const byName = Map.groupBy(entries, ({ name }) => name);
  const problems = new Problems();
  const warnings: Warning[] = [];
  const expected = variables.flatMap((name): Expectation[] => {
    if (onlyStrata.has(name)) return [];
    const declared: DeclaredVariable = Object.hasOwn(plan.variables, name) ? plan.variables[name] : {};
    const { range, levels, event, missing = [] } = declared;
    const findMissing = labelFinder(missing.map(labelOf));
    const told = (byName.get(name) ?? []).map((one) => ({
      ...one,
      levels: one.levels?.filter((label) => findMissing(label) < 0),
    }));
    warnings.push(...units(name, told));
    if (range) return [{ name, range }];
    if (levels) return [];
    // An outcome of true and false may be spelt in any way.
    if (name !== eventVariable || event !== undefined) problems.attempt(() => warnings.push(...labels(name, told)));
    const found = problems.attempt(() => codes(name, told));
    warnings.push(...(found?.warnings ?? []));
    return [{ name, ...(found?.codes && { codes: found.codes }) }];
  });
  problems.throwIfAny();
  return { expected, warnings };
}
