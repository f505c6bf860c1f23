import { summarizeRows, type SiteRows } from '#analysis';
import { checkNothingEmpty, checkRows, checkVariables } from './check.js';
import { exposureOf } from './exposure.js';
import { draftOf, type Prepared } from './ledger.js';
import type { Policy } from './policy.js';
import { footprintOf } from './trace.js';

/** The summary of rows that pass the policy, ready to be held against earlier releases. It throws a refusal otherwise. */
export function prepareSummary(rows: SiteRows, policy: Policy): Prepared {
  checkVariables(rows.question, policy);
  const exposure = exposureOf(rows);
  checkRows(rows, exposure, policy);
  const summary = summarizeRows(rows);
  checkNothingEmpty(exposure);
  return draftOf(summary, footprintOf(rows.frame, exposure));
}
