// The times at which a result gives its baseline hazard. None is a patient's own, and a crowd of events lies between any
// two of them, so that the curve has no step of one patient.
import { firstWhere } from '#estimation';
import type { Baseline } from '#protocol';

const tidy = (value: number): number => Number(value.toPrecision(12));

/** The least of 1, 2 and 5 times a power of ten that is `size` or more. */
export function roundStep(size: number): number {
  const unit = 10 ** Math.floor(Math.log10(size));
  return tidy(unit * ([1, 2, 5].find((multiple) => multiple * unit >= size) ?? 10));
}

const countBy = (sorted: Float64Array, time: number): number => firstWhere(0, sorted.length, (k) => sorted[k] > time);

const countAt = (sorted: Float64Array, time: number): number =>
  countBy(sorted, time) - firstWhere(0, sorted.length, (k) => sorted[k] >= time);

export interface GridOptions {
  /** The plan's own times. A result gives risks at them anyway. */
  asked: number[];
  crowd: number;
  /** About how many times there may be. */
  most: number;
}

function evenSteps(end: number, most: number): number[] {
  const step = roundStep(end / most);
  return Array.from({ length: Math.floor(end / step) }, (_, k) => tidy((k + 1) * step));
}

/** Even steps; shorter ones where most events come early, and again at the start; and times that many events share. */
function candidates(events: Float64Array, end: number, { crowd, most }: GridOptions): number[] {
  const mostEvents = events[Math.floor(0.9 * (events.length - 1))];
  const found = [...evenSteps(end, most), ...(mostEvents > 0 ? evenSteps(mostEvents, most / 2) : [])];
  const many = Math.max(crowd, (2 * events.length) / most);
  for (let time = Math.min(end, ...found), added = 0; added < 6 && countBy(events, time) > many; added++) {
    time = roundStep(time / 3);
    found.push(time);
  }
  for (let k = 0; k < events.length; k += Math.ceil(many / 2)) {
    if (countAt(events, events[k]) >= Math.max(crowd, many / 2)) found.push(events[k]);
  }
  return [...new Set(found)].filter((time) => time < end).sort((a, b) => a - b);
}

/** A time to which a crowd was followed: their own if they share it, and otherwise a round one. */
function endOf(times: Float64Array, crowd: number): number {
  const reached = times[times.length - crowd];
  if (countAt(times, reached) >= crowd) return reached;
  const step = roundStep(reached / 50);
  return tidy((Math.ceil(reached / step) - 1) * step);
}

/** From the ascending times of a stratum's events and of all its rows. Nothing, if the events are fewer than a crowd. */
export function gridOf(
  events: Float64Array,
  times: Float64Array,
  options: GridOptions,
): Pick<Baseline, 'from' | 'times'> | undefined {
  const { crowd } = options;
  if (events.length < crowd) return undefined;
  const between = (start: number, stop: number): number => countBy(events, stop) - countBy(events, start);
  const hides = (count: number): boolean => count === 0 || count >= crowd;
  const asked = options.asked.filter((time) => time <= times[times.length - 1]).sort((a, b) => a - b);
  const end = endOf(times, crowd);
  const fixed = asked.filter((time) => time >= events[0]);
  const lastAsked = fixed.at(-1) ?? -1;
  if (end > lastAsked && end >= events[0] && hides(between(lastAsked, end))) fixed.push(end);
  if (fixed.length === 0) return undefined;

  const round = end > 0 ? candidates(events, end, options) : [];
  const kept: number[] = [];
  for (const next of fixed) {
    for (const time of round.filter((one) => one < next)) {
      if (between(kept.at(-1) ?? -1, time) >= crowd && hides(between(time, next))) kept.push(time);
    }
    kept.push(next);
  }
  return { from: Math.max(0, ...[...round, ...asked].filter((time) => time < events[0])), times: kept };
}
