import { describe, expect, it } from 'vitest';
import { checkTiming, nextTick, tickAfter } from './ticks.js';

function ticks(cron, timeZone, from, count) {
  let time = new Date(from);
  return Array.from({ length: count }, () => (time = nextTick({ cron, timeZone }, time)).toISOString().slice(0, 16));
}

describe('ticks', () => {
  // Oslo is at UTC+1, and at UTC+2 from 01:00 UTC on 31 March 2030 to 01:00 UTC on 27 October.
  it('keep to the local clock', () => {
    expect(ticks('0 6 * * *', 'Europe/Oslo', '2030-03-30T00:00Z', 2)).toEqual(['2030-03-30T05:00', '2030-03-31T04:00']);
  });

  it('come once on the days when their hour is skipped or repeated', () => {
    const days = (from) => ticks('30 2 * * *', 'Europe/Oslo', from, 3).map((time) => time.slice(5, 10));
    expect(days('2030-03-29T12:00Z')).toEqual(['03-30', '03-31', '04-01']);
    expect(days('2030-10-25T12:00Z')).toEqual(['10-26', '10-27', '10-28']);
  });

  it('that fire late are followed by the next real one', () => {
    const after = (now) =>
      tickAfter({ cron: '30 2 * * *', timeZone: 'Europe/Oslo' }, new Date('2030-10-27T00:30Z'), new Date(now));
    for (const now of ['2030-10-27T00:30:00.020Z', '2030-10-27T01:10Z'])
      expect(after(now)).toEqual(new Date('2030-10-28T01:30Z'));
    expect(after('2030-11-05T12:00Z')).toEqual(new Date('2030-11-06T01:30Z'));
  });

  it.each(['6 * *', 'weekly', '61 * * * *', '0 0 30 2 *', 'H * * * *', '* * * * * * *'])('refuse "%s"', (cron) => {
    expect(() => checkTiming({ cron, timeZone: 'UTC' })).toThrow('is not a schedule');
  });

  it('take names of days, and only real time zones', () => {
    expect(() => checkTiming({ cron: '0 6 * * THU', timeZone: 'Asia/Kolkata' })).not.toThrow();
    expect(() => checkTiming({ cron: '0 6 * * 1', timeZone: 'Europe/Olso' })).toThrow('is not a time zone');
  });
});
