import { answeredBy, narrowRows, summarizeRows, type SiteRows } from '#analysis';
import { InputError, RefusalError } from '#common';
import { hashOf, withNotes, type Override, type Summary } from '#protocol';
import { checkNothingEmpty, checkRows, checkVariables } from './check.js';
import { Differencing, type Comparison } from './differencing.js';
import { exposureOf, type Exposure } from './exposure.js';
import { footprintOf, type Cell, type Footprint } from './footprint.js';
import { HoldBack } from './hold-back.js';
import { draftOf, type Prepared, type Release } from './ledger.js';
import type { Policy } from './policy.js';
import { counted, refusal } from './rules.js';

/** What a site knows beside the rows. Without it, a summary is held to the rules for one release alone. */
export interface History {
  releases: Release[];
  /** The hash of the file and of how it was read, and the day on which the file was last written. */
  source: string;
  dataAsOf: string;
  override?: Override;
  /** False where the reader could not be told that a figure is missing. */
  canWithhold?: boolean;
}

/** What may leave. */
export interface Verdict {
  summary: Summary;
  /** What to record before it does, unless it tells nobody anything new. */
  prepared?: Prepared;
  /** The time of the earlier release whose figures these are, where the data have changed since. */
  standsSince?: string;
  /** Why it is not simply the answer from all rows. It may give counts, so it stays at the site. */
  reason?: string;
}

/** A figure is withheld rather than made from a cell that has lost more than this share of its rows for it. */
const MOST_SACRIFICED = 0.25;

function checked(rows: SiteRows, policy: Policy, override?: Override): { exposure: Exposure; summary: Summary } {
  const exposure = exposureOf(rows, policy.person);
  checkRows(rows, exposure, policy, override?.rule);
  const summary = summarizeRows(rows);
  checkNothingEmpty(exposure);
  return { exposure, summary };
}

function explain({ release, cell }: Comparison, { cells }: Footprint, minRows: number): string {
  const rows = cell === 0 ? 'used' : `of "${cells[cell].text}"`;
  return `the rows ${rows} differ by fewer than ${minRows} from those of the release of ${release.releasedAt}, which would expose them.`;
}

/** The figures of a question that make a cell. */
function figuresWith({ kind, text, time }: Cell, { question, models }: SiteRows): number[] {
  const owners = [
    ...question.models.flatMap(({ formula, terms }, m) =>
      terms.map(() => kind === 'level' && (formula.includes(text) || models[m].design.termOf.includes(text))),
    ),
    ...question.survival.map((row) => row.subgroup === text && (time ?? row.time) === row.time),
    ...question.means.map((mean) => kind === 'level' && mean.includes(text)),
  ];
  return [...owners.keys()].filter((figure) => owners[figure]);
}

/** The answer from rows that are safe; or, if they are too few, the cell that is to blame. */
function fromSafeRows(
  rows: SiteRows,
  whole: ReturnType<typeof checked>,
  policy: Policy,
  { releases, source, dataAsOf, override }: History,
): Verdict | { costliest: Cell; reason: string } {
  const { minRows } = policy;
  const footprint = footprintOf(rows.frame, whole.exposure, source);
  const differencing = new Differencing(footprint, override?.rule === 'differencing' ? [] : releases, minRows);
  const holdBack = new HoldBack(differencing);
  const cause = holdBack.run();
  const { sets } = differencing;
  const question = hashOf(rows.question);
  const same = releases.find((one) => hashOf(answeredBy(one.summary)) === question && differencing.repeats(one));
  if (!cause) return { summary: whole.summary, prepared: same ? undefined : draftOf(whole.summary, footprint, sets) };

  const why = explain(cause, footprint, differencing.minRows);
  const losses = footprint.cells.map(
    ({ size }, cell) => holdBack.sacrificed.filter((row) => footprint.rowsOf(cell).has(row)).length / size,
  );
  const tooCostly = { costliest: footprint.cells[losses.indexOf(Math.max(...losses))], reason: why };
  if (Math.max(...losses) > MOST_SACRIFICED && tooCostly.costliest.kind === 'events') return tooCostly;
  if (sets.some(({ size }) => size === 0) || losses[0] > MOST_SACRIFICED) return tooCostly;

  const { places } = rows.frame;
  let summary: Summary;
  try {
    const kept = narrowRows(rows, { rows: (row) => sets[0].has(places ? places[row] : row) });
    if (kept.leftOut.length > rows.leftOut.length) return tooCostly;
    ({ summary } = checked(kept, policy, override));
  } catch (error) {
    if (error instanceof RefusalError || error instanceof InputError) return tooCostly;
    throw error;
  }
  const count = rows.frame.n - summary.n;
  // The count would give away the small cell that it was meant to hide.
  const heldBack = {
    atMost: 2 * minRows * Math.ceil(count / (2 * minRows)),
    dataAsOf: same?.releasedAt.slice(0, 10) ?? dataAsOf,
  };
  summary = withNotes(summary, { heldBack });
  const reason = `${counted(count)} held back: with them, ${why}`;
  return same
    ? { summary, reason, standsSince: same.releasedAt }
    : { summary, reason, prepared: draftOf(summary, footprint, sets) };
}

/**
 * The summary that a policy lets leave. A question that exposes a few rows by itself is refused. One that would do so
 * beside an earlier release is answered from fewer rows, or else without the figures at fault, or else as it was before.
 */
export function prepareSummary(rows: SiteRows, policy: Policy, history?: History): Verdict {
  const question = rows.asked;
  checkVariables(question, policy);
  if (history?.canWithhold === false && rows.leftOut.length > 0) {
    throw question.models.map(({ formula }) => rows.rows.design(formula).gap).find(Boolean);
  }
  const whole = checked(rows, policy, history?.override);
  if (!history) return { summary: whole.summary };

  const { override, source, canWithhold = true } = history;
  const asked = hashOf(question);
  const before = history.releases.filter(
    ({ summary }) => hashOf(summary.question) === asked && (canWithhold || !summary.leftOut),
  );
  const again = override ? undefined : before.find(({ footprint }) => footprint.source === source);
  if (again) return { summary: again.summary };

  for (let [narrowed, checks] = [rows, whole]; ; checks = checked(narrowed, policy, override)) {
    const outcome = fromSafeRows(narrowed, checks, policy, history);
    if ('summary' in outcome) {
      const summary = withNotes(outcome.summary, { override });
      const prepared = outcome.prepared && { ...outcome.prepared, draft: { ...outcome.prepared.draft, summary } };
      return { ...outcome, summary, prepared };
    }
    const { costliest, reason } = outcome;
    const culprits = canWithhold ? figuresWith(costliest, narrowed) : [];

    narrowed = narrowRows(narrowed, { without: culprits });
    if (culprits.length > 0 && narrowed.question.models.length + narrowed.question.survival.length > 0) continue;

    if (before.length === 0) {
      const named = costliest.text === 'TRUE' ? undefined : costliest.text;
      throw refusal('differencing', `${reason} No safe choice of rows is left.`, named);
    }
    const [{ summary, releasedAt }] = before;
    const heldBack = { dataAsOf: summary.heldBack?.dataAsOf ?? releasedAt.slice(0, 10) };
    return { summary: withNotes(summary, { heldBack }), standsSince: releasedAt, reason };
  }
}
