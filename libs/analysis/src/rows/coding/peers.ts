// With no internal rows to hold them against, the sites' codes, labels and units are held against each other's.
import { cached, InputError, isSlip, Problems } from '#common';
import { needsOf } from '#formula';
import type { DeclaredVariable, DictionaryEntry, Expectation, Plan, Warning } from '#protocol';
import { labelFinder, labelKey, labelOf, quoted, quotedList } from '#tables';
import { planUsage, studyUsage } from '../../studies/questions.js';

/** What one study says of a variable, without the codes that the plan takes for no value. */
interface Told extends DictionaryEntry {
  study: string;
}

function grouped(told: Told[], key: (one: Told) => string): Map<string, Told[]> {
  const groups = new Map<string, Told[]>();
  for (const one of told) cached(groups, key(one), () => []).push(one);
  return groups;
}

/** Those that say what most say. */
function mostOf(told: Told[], key: (one: Told) => string): Told[] {
  return [...grouped(told, key).values()].reduce((most, next) => (next.length > most.length ? next : most), []);
}

function checkUnits(name: string, all: Told[]): void {
  const told = all.filter(({ unit }) => unit);
  const key = ({ unit = '' }: Told): string => unit.toLowerCase().replace(/[\s.]|(?<=\p{L}{3})s$/gu, '');
  const [usual] = mostOf(told, key);
  const other = told.find((one) => key(one) !== key(usual));
  if (!other) return;
  const message = `Study "${other.study}" gives ${name} in ${other.unit}, and "${usual.study}" in ${usual.unit}. Its steward must convert it, under the policy's \`columns\`. If those are one unit, declare \`variables.${name}.range\`.`;
  throw new InputError('other-units', message, { variable: name });
}

/** The codes that several sites share. A dictionary leaves rare codes out, so only two against two is refused here. */
function usualCodes(name: string, told: Told[]): number[] | undefined {
  const coded = told.filter(({ type, levels = [] }) => type === 'number' && levels.length > 1);
  const most = mostOf(coded, ({ levels }) => String(levels));
  const codes = most[0]?.levels?.map(Number) ?? [];
  const isBinary = coded.length === told.length && coded.every(({ levels }) => levels?.length === 2);
  const other = isBinary && coded.find(({ levels }) => String(levels) !== String(most[0].levels));
  if (other) {
    const message = `Study "${other.study}" codes ${name} as ${other.levels?.join(', ')}, and "${most[0].study}" as ${codes.join(', ')}. Recode it, or map it under the policy's \`columns\`. If the values are real, declare \`variables.${name}.range\`.`;
    throw new InputError('other-codes', message, { variable: name });
  }
  // A small site's few values may be all that it has of a measurement.
  const isShared = most.length >= told.length / 2 && (codes.length > 2 || isBinary);
  return isShared && codes.length > 1 && codes.every(Number.isInteger) ? codes : undefined;
}

/** Levels that the plan does not declare are those of all sites together, so two spellings would make two levels. */
function labels(name: string, all: Told[]): Warning[] {
  const told = all.filter(({ type, levels = [] }) => type === 'factor' && levels.length > 0);
  if (told.length === 0) return [];
  const [usual] = mostOf(told, ({ levels = [] }) => String(levels.map(labelKey).sort()));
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
  const byName = grouped(entries, ({ name }) => name);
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
    if (range) return [{ name, range }];
    problems.attempt(() => checkUnits(name, told));
    if (levels) return [];
    // An outcome of true and false may be spelt in any way.
    if (name !== eventVariable || event !== undefined) problems.attempt(() => warnings.push(...labels(name, told)));
    const codes = problems.attempt(() => usualCodes(name, told));
    return [{ name, ...(codes && { codes }) }];
  });
  problems.throwIfAny();
  return { expected, warnings };
}
