// What a bundle's entries say happened.
import { cached } from '#common';
import { publicKeySchema } from '#protocol';
import type { Entry } from '../log/entry.js';
import { KEY_ACTIONS, type Bundle } from './format.js';

export class History {
  private readonly entries: Entry[];
  private readonly byStudy = new Map<string | undefined, Entry[]>();

  constructor(private readonly bundle: Bundle) {
    this.entries = bundle.entries.map(({ entry }) => entry);
    for (const entry of this.entries) cached(this.byStudy, entry.subjects.study, () => []).push(entry);
  }

  /** An entry that names no round is about the first. */
  ofRun(action: string, study?: string, round?: number): Entry[] {
    return (this.byStudy.get(study) ?? []).filter(
      (entry) =>
        entry.action === action &&
        entry.subjects.run === this.bundle.run.id &&
        (round === undefined || (entry.details.round ?? 1) === round),
    );
  }

  planSubmission(): Entry | undefined {
    return this.entries.find(
      ({ action, subjects, details }) =>
        action === 'plan.submitted' &&
        subjects.plan === this.bundle.plan.name &&
        details.version === this.bundle.run.planVersion,
    );
  }

  ofKeys(siteId: string): Entry[] {
    return (this.byStudy.get(undefined) ?? []).filter(
      ({ action, subjects }) => KEY_ACTIONS.includes(action) && subjects.site === siteId,
    );
  }

  /** A site's name and key just before an entry, or why it had none. */
  enrolment(siteId: string, before: number): { name: unknown; publicKey: string } | { fault: string } {
    const [joined, ...changes] = this.ofKeys(siteId).filter(({ index }) => index < before);
    if (joined?.action !== 'site.joined') return { fault: 'no entry shows that it had joined' };
    let key = joined.details.publicKey;
    for (const { action, index, details } of changes) {
      if (action === 'site.revoked') return { fault: `it had been revoked (entry ${index})` };
      if (details.previousKey !== key) return { fault: `entry ${index} does not follow from its previous key` };
      key = details.publicKey;
    }
    const { data: publicKey } = publicKeySchema.safeParse(key);
    return publicKey ? { name: joined.details.name, publicKey } : { fault: 'its entry holds no key' };
  }
}
