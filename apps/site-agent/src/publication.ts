import { existsSync, rmSync, statSync } from 'node:fs';
import { writeStored } from '#disclosure';
import { signMessage, type DictionaryMessage, type Signed } from '#protocol';
import { describeVariables } from './assess.js';
import type { SiteFolder } from './site-folder.js';

/** Keeps the coordinator's copy of the site's dictionary in step with the policy and the data. */
export class Publication {
  private sentFor?: string;

  constructor(
    private readonly site: SiteFolder,
    private readonly describe = describeVariables,
  ) {}

  /** With the steward's consent the dictionary, and without it a message that takes back any earlier one. */
  async message(): Promise<Signed<DictionaryMessage>> {
    const { site } = this;
    const variables = site.policy.publishDictionary ? await this.describe({ folder: site.path }) : null;
    const issuedAt = new Date().toISOString();
    return signMessage(
      { format: 'tributary-dictionary', version: 1, siteId: site.membership.siteId, issuedAt, variables } as const,
      site.keys,
    );
  }

  /** Sends it if a file has changed since the last time. */
  async update(send: (message: Signed<DictionaryMessage>) => Promise<void>): Promise<void> {
    const { policy, policyFile } = this.site;
    const copy = this.site.file('dictionary.json');
    if (!policy.publishDictionary && !existsSync(copy)) return;
    const state = [policyFile, policy.data].map((path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs).join();
    if (state === this.sentFor) return;
    const message = await this.message();
    if (message.payload.variables) writeStored(copy, message.payload);
    await send(message);
    if (!message.payload.variables) rmSync(copy, { force: true });
    this.sentFor = state;
  }

  /** The last one may have been lost with the connection. */
  forget(): void {
    this.sentFor = undefined;
  }
}
