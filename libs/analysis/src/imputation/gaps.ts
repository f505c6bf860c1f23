// Which cells were imputed.
import type { Frame } from '#formula';
import type { Column } from '#tables';

/** 1 where a value is missing. */
export function gapsIn(column: Column): Uint8Array {
  if (column.type === 'factor') {
    const gaps = new Uint8Array(column.codes.length);
    for (let row = 0; row < gaps.length; row++) gaps[row] = column.codes[row] >>> 31;
    return gaps;
  }
  const gaps = new Uint8Array(column.values.length);
  for (let row = 0; row < gaps.length; row++) gaps[row] = Number(Number.isNaN(column.values[row]));
  return gaps;
}

export function countOf(flags: Uint8Array): number {
  let count = 0;
  for (let row = 0; row < flags.length; row++) count += flags[row];
  return count;
}

/** Flags of a file's rows, for those that a frame has. */
export function inFrame(flags: Uint8Array, { places }: Frame): Uint8Array {
  if (!places) return flags;
  const own = new Uint8Array(places.length);
  for (let row = 0; row < own.length; row++) own[row] = flags[places[row]];
  return own;
}

/** For each variable that has imputed values, 1 at those of the frame's rows. */
export function gapsOf(frame: Frame): Map<string, Uint8Array> {
  return new Map([...(frame.copies?.gaps ?? [])].map(([name, gaps]) => [name, inFrame(gaps, frame)]));
}

/** 1 at each row that has an imputed value of any of `names`, which by default are all. */
export function incompleteRows(frame: Frame, names?: string[]): Uint8Array {
  const any = new Uint8Array(frame.n);
  for (const [name, gaps] of gapsOf(frame)) {
    if (names?.includes(name) === false) continue;
    for (let row = 0; row < any.length; row++) any[row] |= gaps[row];
  }
  return any;
}
