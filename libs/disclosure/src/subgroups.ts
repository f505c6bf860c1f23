import type { Subgroup } from './exposure.js';
import { counted, isSmall, refusal, type Rule } from './rules.js';

/** Sizes of none are left to the summary, which has a better message for them. */
export function checkSubgroups(subgroups: Subgroup[], n: number, minRows: number): void {
  const demand = (rule: Rule, text: string, count: number, finding: string): void => {
    if (isSmall(count, minRows)) throw refusal(rule, `${finding}, and at least ${minRows} are needed.`, text);
  };
  for (const { text, rows } of subgroups) {
    demand('small-subgroup', text, rows.size, `the subgroup "${text}" has only ${counted(rows.size)}`);
    demand('small-subgroup', text, n - rows.size, `the subgroup "${text}" leaves out only ${counted(n - rows.size)}`);
  }
  subgroups.forEach((first, index) => {
    for (const second of subgroups.slice(index + 1)) {
      const both = first.rows.overlap(second.rows);
      const pair = `the subgroups "${first.text}" and "${second.text}"`;
      for (const only of [first.rows.size - both, second.rows.size - both]) {
        demand('subgroup-difference', second.text, only, `${pair} differ by only ${counted(only)}`);
      }
      demand('subgroup-difference', second.text, both, `${pair} share only ${counted(both)}`);
    }
  });
  for (const { text, times } of subgroups) {
    times.forEach(({ time, events, atRisk }, index) => {
      const subgroup = `the subgroup "${text}" has only`;
      demand('few-events', text, events.size, `${subgroup} ${counted(events.size, 'event')} by time ${time}`);
      demand('few-at-risk', text, atRisk.size, `${subgroup} ${counted(atRisk.size)} at risk at time ${time}`);
      if (index === 0) return;
      const between = events.size - times[index - 1].events.size;
      const span = `between times ${times[index - 1].time} and ${time}`;
      demand('few-events-between', text, between, `${subgroup} ${counted(between, 'event')} ${span}`);
    });
  }
}
