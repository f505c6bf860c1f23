import { THRESHOLD } from '#estimation';
import { InputError, within } from '#common';
import type { Overlap } from '#estimation';
import { parseExpression } from '#formula';
import type { Plan, Summary } from '#protocol';
import type { Rows } from '../rows/rows.js';

export const overlapCondition = (overlap: string): string =>
  overlap === 'all' ? 'TRUE' : parseExpression(overlap).text;

/** The internal rows that were drawn from each study, by its name. */
export function drawnRows({ studies }: Plan, rows: Rows): Map<string, Int32Array> {
  const drawn = new Map<string, Int32Array>();
  const owners = new Map<number, string>();
  for (const { name, overlap } of studies) {
    if (overlap === undefined) continue;
    const members = within(`Study "${name}"`, () => rows.members(overlapCondition(overlap)));
    const own = new Int32Array(members.length).map((_, row) => row).filter((row) => members[row]);
    if (own.length === 0) {
      throw new InputError(
        'empty-overlap',
        `Study "${name}": no internal row meets its \`overlap\`. Check the condition, or remove it.`,
      );
    }
    for (const row of own) {
      const fault = `it is claimed by the \`overlap\` of both "${owners.get(row)}" and "${name}". A row can come from one study only: give each a condition of its own.`;
      if (owners.has(row)) throw rows.frame.rowError('overlap-claimed-twice', row, 'overlap', fault);
      owners.set(row, name);
    }
    drawn.set(name, own);
  }
  return drawn;
}

/** A blurred count is rounded to 5, and so may fall just short of the rows that were `drawn` from it. */
export const sizeBehind = ({ n, blur }: Summary, drawn: number): number =>
  blur && drawn > n && drawn <= n + 2 ? drawn : n;

/** With each row's chance of having been drawn from the study's `size` patients. */
export function overlapOf(own: Int32Array, size: number, { sample: { sampling }, frame, usage }: Rows): Overlap {
  const variable = usage.sampling?.weights;
  if (!sampling?.weights || variable === undefined) {
    if (own.length <= size) return { rows: own, chances: new Float64Array(own.length).fill(own.length / size) };
    throw new InputError(
      'overlap-too-large',
      `Its \`overlap\` has ${own.length} internal rows, and the study only ${size}. Check the condition.`,
    );
  }
  const { weights, totalWeight } = sampling;
  const given = Float64Array.from(own, (row) => (weights[row] * totalWeight) / frame.n);
  const total = given.reduce((sum, weight) => sum + weight);
  if (Math.abs(total / size - 1) > THRESHOLD.weightSum) {
    const message = `The weights (${variable}) of the internal rows drawn from it add up to ${Math.round(total)}, but it has ${size} rows: more than ${100 * THRESHOLD.weightSum}% apart. Each weight must be the number of the study's patients that its row stands for.`;
    throw new InputError('weights-do-not-add-up', message, { variable });
  }
  const light = given.findIndex((weight) => weight < 0.999);
  if (light >= 0) {
    const fault = `the weight ${variable} is below 1, but a row that was drawn from a study stands for itself at least.`;
    throw frame.rowError('weight-below-one', own[light], variable, fault);
  }
  return { rows: own, chances: given.map((weight) => Math.min(1, 1 / weight)) };
}
