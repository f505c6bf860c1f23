import { CronExpressionParser } from 'cron-parser';
import { InputError } from '#common';

interface Timing {
  cron: string;
  timeZone: string;
}

/** The first tick later than `after`. */
export function nextTick({ cron, timeZone }: Timing, after: Date): Date {
  return CronExpressionParser.parse(cron, { tz: timeZone, currentDate: after }).next().toDate();
}

/** What follows a tick that fires at `now`. However many were missed since, they are all covered by it. */
export function tickAfter(timing: Timing, fired: Date, now: Date): Date {
  // Counted from `now` alone, a late tick in the hour that autumn repeats would come a second time.
  const next = nextTick(timing, fired);
  return next > now ? next : nextTick(timing, now);
}

export function checkTiming(timing: Timing): void {
  const { cron, timeZone } = timing;
  try {
    new Intl.DateTimeFormat('en', { timeZone });
  } catch {
    throw new InputError(
      'invalid-time-zone',
      `"${timeZone}" is not a time zone. Use a name such as "Europe/Oslo" or "UTC".`,
    );
  }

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
