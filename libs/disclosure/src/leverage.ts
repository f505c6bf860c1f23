import type { Named } from './exposure.js';
import type { People } from './people.js';
import type { Policy } from './policy.js';
import { counted, refusal } from './rules.js';

/** Below this share of a column's length, what is left after projection is rounding error. */
const ROUNDING = 1e-13;
/** A few rows always carry more than one does, so a group is refused only if it carries nearly everything. */
const GROUP_SHARE = 0.99;
const CLOSE_TIE = 0.05;

function dot(a: Float64Array, b: Float64Array): number {
  let sum = 0;
  for (let row = 0; row < a.length; row++) sum += a[row] * b[row];
  return sum;
}

/** The unit vector along the part of `values` that the orthonormal `basis` does not span, if there is such a part. */
function newDirection(values: Float64Array, basis: Float64Array[]): Float64Array | undefined {
  let largest = 0;
  for (let row = 0; row < values.length; row++) largest = Math.max(largest, Math.abs(values[row]));
  if (largest === 0) return undefined;
  const rest = new Float64Array(values.length);
  for (let row = 0; row < rest.length; row++) rest[row] = values[row] / largest;
  const original = Math.sqrt(dot(rest, rest));
  let length = original;
  // A projection that cancels most of the column leaves its own error behind, which another removes.
  for (let before = Infinity; length < 1e-3 * before && length > ROUNDING * original;) {
    before = length;
    for (const direction of basis) {
      const weight = dot(rest, direction);
      for (let row = 0; row < rest.length; row++) rest[row] -= weight * direction[row];
    }
    length = Math.sqrt(dot(rest, rest));
  }
  if (length <= ROUNDING * original) return undefined;
  for (let row = 0; row < rest.length; row++) rest[row] /= length;
  return rest;
}

/** The hat matrix's entry for two rows. */
const hat = (basis: Float64Array[], i: number, j: number): number =>
  basis.reduce((sum, direction) => sum + direction[i] * direction[j], 0);

/**
 * The largest share of its sum of squares that a combination of the columns can put on these rows: the top eigenvalue
 * of their block of the hat matrix, by power iteration.
 */
function shareOn(rows: number[], basis: Float64Array[]): number {
  const block = rows.map((i) => Float64Array.from(rows, (j) => hat(basis, i, j)));
  let vector = block[0];
  let share = 0;
  for (let step = 0; step < 100; step++) {
    const length = Math.sqrt(dot(vector, vector));
    const unit = vector.map((value) => value / length);
    vector = Float64Array.from(block, (row) => dot(row, unit));
    share = dot(vector, unit);
  }
  return share;
}

/** One row of the hat matrix. */
function tiesOf(row: number, basis: Float64Array[]): Float64Array {
  const ties = new Float64Array(basis[0].length);
  for (const direction of basis) {
    for (let other = 0; other < ties.length; other++) ties[other] += direction[row] * direction[other];
  }
  return ties;
}

/**
 * Two columns can always be made to cancel in one row, so 4 of the rows of a level with 5 may seem to stand alone.
 * They do not if another row is tied closely to them.
 */
function standsApart(group: number[], basis: Float64Array[]): boolean {
  const ties = group.map((row) => tiesOf(row, basis));
  return ties[0].every(
    (_tie, row) => group.includes(row) || ties.reduce((sum, tie) => sum + tie[row] ** 2, 0) < CLOSE_TIE,
  );
}

/** Looks among the rows with high leverage, taking with each the rows that move most with it. */
function isolatedGroup(basis: Float64Array[], leverage: Float64Array, size: number): boolean {
  const suspects: number[] = [];
  // The leverages of a group's rows add up to its share at least, so one of them has this much.
  for (let row = 0; row < leverage.length; row++) if (leverage[row] >= GROUP_SHARE / size) suspects.push(row);
  return suspects.some((suspect) => {
    const ties = tiesOf(suspect, basis).map(Math.abs);
    for (const group = [suspect]; group.length < size;) {
      ties[group[group.length - 1]] = -1;
      group.push(ties.reduce((closest, tie, row) => (tie > ties[closest] ? row : closest), 0));
      if (shareOn(group, basis) >= GROUP_SHARE) return standsApart(group, basis);
    }
    return false;
  });
}

/** Whether a combination of the columns rests on the rows of one person or cluster. */
function restsOnOneUnit(basis: Float64Array[], leverage: Float64Array, { units }: People, most: number): boolean {
  return units.some(({ codes, sizes }) => {
    const totals = new Float64Array(sizes.length);
    codes.forEach((code, row) => (totals[code] += leverage[row]));
    return totals.some((total, unit) => {
      if (total <= most) return false;
      const rows = [...codes.keys()].filter((row) => codes[row] === unit).sort((a, b) => leverage[b] - leverage[a]);
      return shareOn(rows.slice(0, 200), basis) > most;
    });
  });
}

/**
 * Refuses columns of which some combination rests on one row, or on a few. They are taken together, with a constant,
 * because two harmless-looking columns can differ in one person only.
 */
export function checkLeverage(columns: Named[], n: number, { maxLeverage, minRows }: Policy, people: People): void {
  const basis: Float64Array[] = [new Float64Array(n).fill(1 / Math.sqrt(n))];
  const leverage = new Float64Array(n).fill(1 / n);
  const added: string[] = [];
  for (const { text, values } of columns) {
    const direction = newDirection(values, basis);
    if (!direction) continue;
    basis.push(direction);
    added.push(text);
    let highest = 0;
    for (let row = 0; row < n; row++) highest = Math.max(highest, (leverage[row] += direction[row] ** 2));
    if (highest > maxLeverage) {
      const reason = `with "${text}", one row has leverage ${highest.toFixed(3)}, and the limit is ${maxLeverage}.`;
      throw refusal('high-leverage', `${reason} Look for an outlier, or use a milder transform.`, text);
    }
  }
  if (restsOnOneUnit(basis, leverage, people, maxLeverage)) {
    throw refusal('high-leverage', `a combination of the columns rests on one person or cluster.`, added.at(-1));
  }
  const few = Math.min(minRows - 1, Math.floor(n / 2));
  if (!isolatedGroup(basis, leverage, few)) return;

  // Name the column with which the group first stands out.
  leverage.fill(1 / n);
  const culprit = added.find((_text, index) => {
    basis[index + 1].forEach((value, row) => (leverage[row] += value ** 2));
    return isolatedGroup(basis.slice(0, index + 2), leverage, few);
  });
  const reason = `with "${culprit}", a combination of the columns rests on fewer than ${counted(minRows)}.`;
  throw refusal('high-leverage', reason, culprit);
}
