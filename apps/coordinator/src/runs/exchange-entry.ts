import type { EntryDraft } from '#audit';
import type { StoredExchange } from './run.entities.js';

/** An entry of the log about one exchange. One that names no round is about the first. */
export function entryAbout(
  { runId, siteId, study, round }: Pick<StoredExchange, 'runId' | 'siteId' | 'study' | 'round'>,
  entry: Omit<EntryDraft, 'subjects'>,
): EntryDraft {
  const details = { ...entry.details, ...(round > 1 && { round }) };
  return { ...entry, subjects: { run: runId, site: siteId, study }, details };
}
