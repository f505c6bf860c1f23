import { InputError } from '#common';
import type { Cells, RawTable } from './cells.js';
import { byCodePoint, labelFinder, labelOf, nameKey, quoted, quotedList } from './labels.js';
import { declaredMissing, isMissing, looksMissing } from './missing.js';
import type { FactorColumn } from './table.js';

/** Genotypes such as `Aa` and `aa`, in which letter case is the meaning. */
const ALLELES = /^(\p{L})\/?\1$/iu;

/** Every cell as an index into the column's different spellings, numbers included. */
function spellingsOf(cells: Cells): FactorColumn {
  const labels = [...cells.texts];
  const codes = new Int32Array(cells.length);
  const codeOfNumber = new Map<number, number>();
  for (let row = 0; row < codes.length; row++) {
    const value = cells.numbers[row];
    let code = Number.isNaN(value) ? (cells.textCodes?.[row] ?? 0) - 1 : codeOfNumber.get(value);
    if (code === undefined) {
      code = labels.push(labelOf(value)) - 1;
      codeOfNumber.set(value, code);
    }
    codes[row] = code;
  }
  return { type: 'factor', codes, labels };
}

export function countLevels({ codes, labels }: FactorColumn): Int32Array {
  const counts = new Int32Array(labels.length);
  for (let row = 0; row < codes.length; row++) if (codes[row] >= 0) counts[codes[row]]++;
  return counts;
}

/** The same rows under new labels; `targets` gives each old label's new index. */
export function relabel({ codes }: FactorColumn, targets: number[], labels: string[]): FactorColumn {
  const recoded = new Int32Array(codes.length);
  for (let row = 0; row < codes.length; row++) recoded[row] = codes[row] < 0 ? -1 : targets[codes[row]];
  return { type: 'factor', codes: recoded, labels };
}

function matchLevels(spellings: FactorColumn, levels: string[], cells: Cells): [number[], string[]] {
  const isDeclared = declaredMissing(cells.request.missing);
  const find = labelFinder(levels, spellings.labels);
  const labels = [...levels];
  const targets = spellings.labels.map((text) => {
    if (isDeclared(text) || (isMissing(text) && !levels.includes(text))) return -1;
    const index = find(text);
    return index >= 0 || looksMissing(text) ? index : labels.push(text) - 1;
  });
  return [targets, labels];
}

/** Spellings of one label are merged under the commonest, so that the order of rows does not matter. */
function inferLevels(spellings: FactorColumn, cells: Cells, origin: RawTable): [number[], string[]] {
  const { name, missing } = cells.request;
  const isDeclared = declaredMissing(missing);
  const counts = countLevels(spellings);
  const refusal = (index: number, fault: string): InputError => {
    const place = origin.describeRow(spellings.codes.indexOf(index));
    return new InputError('ambiguous-label', `${place}: column "${name}" holds ${fault}`, { variable: name });
  };
  const groups = new Map<string, number[]>();
  for (const [index, text] of spellings.labels.entries()) {
    if (isDeclared(text) || isMissing(text)) continue;
    if (looksMissing(text)) {
      const remedy = `List it under \`variables.${name}.missing\`, or declare the column's \`levels\`.`;
      throw refusal(index, `${quoted(text)}, which could be a label or a missing value. ${remedy}`);
    }
    const key = nameKey(text, origin.delimiter !== undefined);
    groups.set(key, [...(groups.get(key) ?? []), index]);
  }
  const levels = [...groups.values()].map((members) => {
    members.sort((a, b) => counts[b] - counts[a] || byCodePoint(spellings.labels[a], spellings.labels[b]));
    const texts = members.map((index) => spellings.labels[index]);
    if (texts.length > 1 && ALLELES.test(texts[0])) {
      const remedy = `Declare \`variables.${name}.levels\` to say whether they are one level.`;
      throw refusal(members[1], `${quotedList(texts)}, which differ only in letter case. ${remedy}`);
    }
    return { label: texts[0], members };
  });
  levels.sort((a, b) => byCodePoint(a.label, b.label));
  const targets = spellings.labels.map(() => -1);
  for (const [level, { members }] of levels.entries()) for (const index of members) targets[index] = level;
  return [targets, levels.map(({ label }) => label)];
}

export function factorColumn(cells: Cells, origin: RawTable, notes: string[]): FactorColumn {
  const spellings = spellingsOf(cells);
  const { levels } = cells.request;
  const [targets, labels] = levels ? matchLevels(spellings, levels, cells) : inferLevels(spellings, cells, origin);
  const respelt = spellings.labels.flatMap((text, index) =>
    targets[index] < 0 || labels[targets[index]] === text ? [] : `${quoted(text)} as ${quoted(labels[targets[index]])}`,
  );
  if (respelt.length > 0) notes.push(`read ${respelt.slice(0, 12).join(', ')}`);
  return relabel(spellings, targets, labels);
}
