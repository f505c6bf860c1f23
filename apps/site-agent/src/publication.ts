import { existsSync, rmSync, statSync } from 'node:fs';
import { writeStored } from '#disclosure';
import { signMessage, type DictionaryMessage, type Signed } from '#protocol';
import { describeVariables } from './assess.js';
import type { SiteFolder } from './site-folder.js';

const stateOf = (files: string[]): string =>
  files.map((path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs).join();

/** Keeps the coordinator's copy of the site's dictionary in step with the policy and the data. */
export class Publication {
  private settled?: { files: string[]; state: string };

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
    if (this.settled && stateOf(this.settled.files) === this.settled.state) return;
    const { policy, policyFile } = this.site;
    const [copy, files] = [this.site.file('dictionary.json'), [policyFile, policy.data]];
    const settled = { files, state: stateOf(files) };
    if (!policy.publishDictionary && !existsSync(copy)) return void (this.settled = settled);
    const message = await this.message();
    if (message.payload.variables) writeStored(copy, message.payload);
    await send(message);
    if (!message.payload.variables) rmSync(copy, { force: true });
    this.settled = settled;
  }

  /** The last one may have been lost with the connection. */
  forget(): void {
    this.settled = undefined;
  }
}
