import { describe, expect, it } from 'vitest';
import { checkTiming, nextTick } from './ticks.js';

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
    const after = (now) => nextTick({ cron: '30 2 * * *', timeZone: 'Europe/Oslo' }, new Date(now));
    for (const now of ['2030-10-27T00:30:00.020Z', '2030-10-27T01:10Z'])
      expect(after(now)).toEqual(new Date('2030-10-28T01:30Z'));
    expect(after('2030-11-05T12:00Z')).toEqual(new Date('2030-11-06T01:30Z'));
  });

  it.each([
    'Australia/Lord_Howe',
    'America/Nuuk',
    'America/Santiago',
    'Africa/Cairo',
    'Antarctica/Troll',
    'America/Havana',
  ])('come once on every day of a year in %s, at their own time unless it was skipped', (timeZone) => {
    const clock = new Intl.DateTimeFormat('en-GB', { timeZone, timeStyle: 'short' });
    for (const [minute, hour] of [
      [0, 6],
      [0, 23],
      [0, 0],
      [15, 2],
      [45, 1],
    ]) {
      const year = ticks(`${minute} ${hour} * * *`, timeZone, '2030-01-01T00:00Z', 365).map((time) =>
        Date.parse(`${time}Z`),
      );
      const hoursApart = year.slice(1).map((time, day) => (time - year[day]) / 3_600_000);
      expect(hoursApart.filter((hours) => Math.abs(hours - 24) > 2)).toEqual([]);
      const wanted = [hour, minute].map((part) => String(part).padStart(2, '0')).join(':');
      expect(year.filter((time) => clock.format(time) !== wanted).length).toBeLessThanOrEqual(1);
    }
  });

  it('of every hour go on through a change of the clock, and rare ones land on the far side of several', () => {
    for (const day of ['2030-03-31', '2030-10-27']) {
      const times = ticks('30 * * * *', 'Europe/Oslo', `${day}T00:00Z`, 3).map((time) => time.slice(11));
      expect(times).toEqual(['00:30', '01:30', '02:30']);
    }
    expect(ticks('0 6 1 1,7 *', 'Europe/Oslo', '2030-02-01T00:00Z', 2)).toEqual([
      '2030-07-01T04:00',
      '2031-01-01T05:00',
    ]);
  });

  it.each(['6 * *', 'weekly', '61 * * * *', '0 0 30 2 *', 'H * * * *', '* * * * * * *'])('refuse "%s"', (cron) => {
    expect(() => checkTiming({ cron, timeZone: 'UTC' })).toThrow('is not a schedule');
  });

  it('take names of days, and only real time zones', () => {
    expect(() => checkTiming({ cron: '0 6 * * THU', timeZone: 'Asia/Kolkata' })).not.toThrow();
    expect(() => checkTiming({ cron: '0 6 * * 1', timeZone: 'CET' })).not.toThrow();
    for (const timeZone of ['Europe/Olso', 'BST', 'ist', 'CST']) {
      expect(() => checkTiming({ cron: '0 6 * * 1', timeZone })).toThrow('is not a time zone');
    }
  });
});
