import type { Threshold } from './cells.js';
import type { Subgroup } from './exposure.js';
import { RowSet } from './row-set.js';
import { counted, isSmall, refusal, type Rule } from './rules.js';

/** Sizes of none are left to the summary, which has a better message for them. */
export function checkSubgroups(subgroups: Subgroup[], n: number, { minRows, people }: Threshold): void {
  const demand = (rule: Rule, text: string, rows: RowSet, finding: (words: string) => string): void => {
    const { count, words } = people.among(rows.size, (row) => rows.has(row));
    if (isSmall(count, minRows)) throw refusal(rule, `${finding(words)}, and at least ${minRows} are needed.`, text);
  };
  for (const { text, rows } of subgroups) {
    const others = RowSet.where(n, (row) => !rows.has(row));
    demand('small-subgroup', text, rows, (words) => `the subgroup "${text}" has only ${words}`);
    demand('small-subgroup', text, others, (words) => `the subgroup "${text}" leaves out only ${words}`);
  }
  subgroups.forEach((first, index) => {
    for (const second of subgroups.slice(index + 1)) {
      const pair = `the subgroups "${first.text}" and "${second.text}"`;
      const apart = [first.rows.without(second.rows), second.rows.without(first.rows)];
      for (const only of apart)
        demand('subgroup-difference', second.text, only, (words) => `${pair} differ by only ${words}`);
      demand(
        'subgroup-difference',
        second.text,
        first.rows.without(apart[0]),
        (words) => `${pair} share only ${words}`,
      );
    }
  });
  for (const { text, times } of subgroups) {
    times.forEach(({ time, events, atRisk }, index) => {
      const subgroup = `the subgroup "${text}" has only`;
      const withEvents = (rows: RowSet, span: string) => (words: string) =>
        `${subgroup} ${words === counted(rows.size) ? counted(rows.size, 'event') : `${words} with events`} ${span}`;
      demand('few-events', text, events, withEvents(events, `by time ${time}`));
      demand('few-at-risk', text, atRisk, (words) => `${subgroup} ${words} at risk at time ${time}`);
      if (index === 0) return;
      const between = events.without(times[index - 1].events);
      demand(
        'few-events-between',
        text,
        between,
        withEvents(between, `between times ${times[index - 1].time} and ${time}`),
      );
    });
  }
}
