import { RefusalError } from '#common';

export type Rule =
  | 'variable-not-allowed'
  | 'too-few-rows'
  | 'too-many-parameters'
  | 'small-cell'
  | 'small-subgroup'
  | 'subgroup-difference'
  | 'few-events'
  | 'few-at-risk'
  | 'few-events-between'
  | 'high-leverage'
  | 'too-many-rounds';

/** `reason` may give counts, so it stays at the site. `variable` is text from the question, and leaves with the rule. */
export function refusal(rule: Rule, reason: string, variable?: string): RefusalError {
  return new RefusalError(rule, `Refused by the disclosure rule "${rule}": ${reason}`, { variable });
}

/** A count that is not zero and yet below the threshold. */
export const isSmall = (count: number, minRows: number): boolean => count > 0 && count < minRows;

export const counted = (count: number, noun = 'row'): string => `${count} ${noun}${count === 1 ? '' : 's'}`;
