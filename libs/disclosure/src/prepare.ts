import { narrowRows, summarizeRows, type SiteRows } from '#analysis';
import { withNotes, type Override, type Summary } from '#protocol';
import { blurredSummary, type BlurKeys } from './blur/blurred-summary.js';
import { keyedHash } from './blur/draws.js';
import { rowOrder } from './blur/row-order.js';
import { checkRarePairs } from './cells.js';
import { checkNothingEmpty, checkRows, checkVariables } from './check.js';
import { exposureOf } from './exposure.js';
import type { Policy } from './policy.js';

/** What a site that answers again and again knows beside the rows. Without it, a summary is exact. */
export interface Release {
  secret: Uint8Array;
  override?: Override;
}

/** What may leave. */
export interface Verdict {
  summary: Summary;
  /** With a secret: the same for the same question, rows and blur, in every round. It tells nothing of them. */
  basis?: string;
}

/** Version 2 of a summary calls it `differencing`. */
const setsBlurAside = (override?: Override): boolean => override?.rule === 'blur' || override?.rule === 'differencing';

function summaryUnder(policy: Policy, rows: SiteRows, override?: Override, keys?: BlurKeys): Summary {
  const exposure = exposureOf(rows, policy.person);
  checkRows(rows, exposure, policy, override?.rule);
  if (!keys) checkRarePairs(exposure, policy.minRows);
  const summary = keys ? blurredSummary(rows, exposure, policy, keys) : summarizeRows(rows, policy.minRows);
  checkNothingEmpty(exposure);
  return withNotes(summary, { override });
}

/** The summary that a policy lets leave. A question that exposes a few rows by itself is refused. */
export function prepareSummary(rows: SiteRows, policy: Policy, release?: Release): Verdict {
  checkVariables(rows.asked, policy);
  if (!release) return { summary: summaryUnder(policy, rows) };

  const { secret, override } = release;
  const blur = setsBlurAside(override) ? 0 : policy.blur;
  const { order, digest } = rowOrder(rows, policy.person);
  const key = keyedHash(secret, { question: { ...rows.asked, at: undefined }, digest, blur, minRows: policy.minRows });
  const summary =
    blur === 0
      ? summaryUnder(policy, rows, override)
      : summaryUnder(policy, narrowRows(rows, order), override, { secret, key });
  return { summary, basis: keyedHash(key, { use: 'basis' }).toString('hex') };
}
