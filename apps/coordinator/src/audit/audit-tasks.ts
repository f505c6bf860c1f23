// What runs in a worker thread: whatever recomputes a result from the text of its bundle.
import type { ComparisonView, TraceView } from '#api';
import { compare, openEvidence, trace } from '#audit';

export const AUDIT_TASKS = {
  async trace(bundle: string): Promise<TraceView> {
    return trace(await openEvidence(bundle, 'the run'));
  },

  async compare([from, to]: string[]): Promise<ComparisonView> {
    return compare(await openEvidence(from, 'the first run'), await openEvidence(to, 'the second run'));
  },
};
