import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { ScheduleView } from '#api';
import { Choice, Field } from '../../parts/form.js';

/** Common cron expressions, in words. */
const TIMINGS = new Map([
  ['0 6 * * *', 'Every day at 06:00'],
  ['0 6 * * 1', 'Every Monday at 06:00'],
  ['0 6 1 * *', 'The first of each month at 06:00'],
  ['0 * * * *', 'Every hour'],
]);

export function TimingFields(): VNode {
  const [timing, setTiming] = useState('0 6 * * 1');
  const { timeZone } = Intl.DateTimeFormat().resolvedOptions();
  return (
    <>
      <Choice
        label="When"
        name={timing === '' ? 'timing' : 'cron'}
        value={timing}
        options={[...TIMINGS, ['', 'By a cron expression…']]}
        onChange={setTiming}
      />
      {timing === '' && (
        <Field label="Cron expression" hint="Minute, hour, day of the month, month and day of the week.">
          {(ties) => <input {...ties} name="cron" placeholder="30 5 * * 1-5" spellcheck={false} required />}
        </Field>
      )}
      <Field label="Time zone" hint="Such as Europe/Oslo or UTC.">
        {(ties) => <input {...ties} name="timeZone" defaultValue={timeZone} spellcheck={false} required />}
      </Field>
    </>
  );
}

export function Timing({ cron, timeZone }: Pick<ScheduleView, 'cron' | 'timeZone'>): VNode {
  return (
    <>
      {TIMINGS.get(cron) ?? <code>{cron}</code>} ({timeZone})
    </>
  );
}
