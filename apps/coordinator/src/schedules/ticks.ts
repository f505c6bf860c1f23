// cron-parser matches the pattern, on a clock that never changes. Changes of the clock are dealt with here, since it
// skips a day at some and throws at others.
import { CronExpressionParser } from 'cron-parser';
import { InputError } from '#common';

interface Timing {
  cron: string;
  timeZone: string;
}

const DAY_MS = 86_400_000;

/** How far a zone's clock is ahead of UTC at each instant. */
function offsetsOf(timeZone: string): (instant: number) => number {
  const format = new Intl.DateTimeFormat('en', { timeZone, timeZoneName: 'longOffset' });
  return (instant) => {
    const [, sign, hours = 0, minutes = 0] = /GMT([+-])(\d+):(\d+)/.exec(format.format(instant)) ?? [];
    return (sign === '-' ? -60_000 : 60_000) * (60 * Number(hours) + Number(minutes));
  };
}

/**
 * The first tick later than `after`. A time that the clock skips comes as much later as the clock jumped. One that it
 * repeats comes only the first time, unless the schedule ticks in every hour.
 */
export function nextTick({ cron, timeZone }: Timing, after: Date): Date {
  const offsetAt = offsetsOf(timeZone);
  const isHourly = CronExpressionParser.parse(cron).fields.hour.values.length === 24;
  /** The next tick, were the clock to keep one offset. */
  const nextAt = (offset: number, from: number): number =>
    CronExpressionParser.parse(cron, { tz: 'UTC', currentDate: from + offset })
      .next()
      .getTime() - offset;

  // From one change of the clock to the next. No zone has two within two days.
  for (let from = after.getTime(); ;) {
    const [before, later] = [offsetAt(from - DAY_MS), offsetAt(from + DAY_MS)];
    if (before === later) {
      const tick = nextAt(before, from);
      if (tick <= from + DAY_MS) return new Date(tick);
      from = Math.max(from + DAY_MS, tick - 2 * DAY_MS);
      continue;
    }
    let [low, change] = [from - DAY_MS, from + DAY_MS];
    while (change - low > 1) {
      const middle = Math.floor((low + change) / 2);
      if (offsetAt(middle) === before) low = middle;
      else change = middle;
    }
    const [skipped, repeated] = [Math.max(later - before, 0), isHourly ? 0 : Math.max(before - later, 0)];
    const [byOldClock, byNewClock] = [nextAt(before, from), nextAt(later, Math.max(from, change + repeated - 1))];
    const tick = byOldClock < change + skipped ? Math.min(byOldClock, byNewClock) : byNewClock;
    if (tick <= change + 2 * DAY_MS) return new Date(tick);
    from = change + 2 * DAY_MS;
  }
}

/** Node takes BST for Bangladesh and IST for India. These few names of three letters are zones of the IANA database. */
export const isAbbreviation = (timeZone: string): boolean =>
  /^[a-z]{3}$/i.test(timeZone) && !/^(UTC|UCT|GMT|[CEMW]ET|[EHM]ST|PRC|RO[CK])$/i.test(timeZone);

export function checkTiming(timing: Timing): void {
  const { cron, timeZone } = timing;
  const notAZone = (fault: string): InputError =>
    new InputError(
      'invalid-time-zone',
      `"${timeZone}" is not a time zone${fault}. Use a name such as "Europe/London" or "UTC".`,
    );
  try {
    offsetsOf(timeZone);
  } catch {
    throw notAZone('');
  }
  if (isAbbreviation(timeZone)) throw notAZone(', but an abbreviation that several may share');

  const invalid = (fault: string): InputError =>
    new InputError('invalid-cron', `"${cron}" is not a schedule: ${fault}. For 06:00 each Monday, write "0 6 * * 1".`);
  // The parser would fill in missing fields, and pick another time for each H whenever it is asked.
  const fields = cron.trim().split(/\s+/);
  if (fields.length !== 5 && fields.length !== 6) throw invalid('it needs five fields, or six with seconds first');
  if (/(?<![a-z])H/i.test(cron)) throw invalid('H is not supported');
  try {
    nextTick(timing, new Date());
  } catch (error) {
    throw invalid((error as Error).message.replace(/\.$/, ''));
  }
}
