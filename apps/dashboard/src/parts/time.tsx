import type { VNode } from 'preact';

const MOMENT = new Intl.DateTimeFormat('en-GB', { dateStyle: 'medium', timeStyle: 'medium' });
const UNITS = [
  ['day', 86_400],
  ['hour', 3600],
  ['minute', 60],
  ['second', 1],
] as const;

/** In the reader's time zone. */
export const momentText = (time: string): string => MOMENT.format(new Date(time));

export const secondsSince = (time: string): number => (Date.now() - Date.parse(time)) / 1000;

export function durationText(seconds: number): string {
  const [unit, size] = UNITS.find(([, length]) => seconds >= 2 * length || seconds === length) ?? ['second', 1];
  const amount = Number((seconds / size).toFixed(seconds < 10 ? 1 : 0));
  return `${amount} ${unit}${amount === 1 ? '' : 's'}`;
}

export const spanText = (from: string, to: string): string => durationText((Date.parse(to) - Date.parse(from)) / 1000);

export function Time({ at }: { at: string }): VNode {
  return (
    <time dateTime={at} title={at}>
      {momentText(at)}
    </time>
  );
}

export function Ago({ at }: { at: string }): VNode {
  const seconds = Math.round(secondsSince(at));
  return (
    <time dateTime={at} title={momentText(at)}>
      {seconds < 5 ? 'just now' : `${durationText(seconds)} ago`}
    </time>
  );
}
