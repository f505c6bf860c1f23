import type { Plan } from '#protocol';
import { quotedList, type Findings } from '../findings.js';
import { isKey } from '../log/pins.js';
import type { Signer } from './check-summaries.js';

/** A site's name with a public key, or a key's id, that its steward vouches for. A site may have several. */
export type SiteKeys = [site: string, key: string][];

/** Marks the sites whose keys the auditor pinned. */
export function checkSitePins(signers: Signer[], siteKeys: SiteKeys, plan: Plan, findings: Findings): void {
  for (const signer of signers) {
    const keys = siteKeys.filter(([site]) => site === signer.name);
    signer.pinned = keys.some(([, key]) => isKey(key, signer.publicKey));
    if (keys.length > 0 && !signer.pinned) {
      findings.fail(
        'summaries',
        `Site "${signer.name}" signed with ${signer.publicKey}, which is not a key that you pinned for it.`,
      );
    }
  }
  for (const name of new Set(siteKeys.map(([site]) => site))) {
    if (!plan.studies.some(({ site }) => site === name))
      findings.fail('plan', `You pinned a key for "${name}", but the plan has no site of that name.`);
  }
  const unpinned = [...new Set(signers.filter(({ pinned }) => !pinned).map(({ name }) => name))];
  if (unpinned.length > 0) {
    findings.trust(
      'site-keys',
      `No key is pinned for ${quotedList(unpinned)}: only the coordinator's log says who holds a site's key. Ask the steward, and pass --site-key NAME=KEY.`,
    );
  }
}
