import * as z from 'zod';
import { lockHolder } from '#common';
import { readStored, writeStored } from '#disclosure';
import type { SiteFolder } from './site-folder.js';

const contactSchema = z.strictObject({
  format: z.literal('tributary-contact'),
  version: z.literal(1),
  /** When the queue last took a message from this site. */
  at: z.iso.datetime().optional(),
  /** What has stood in the way since. */
  problem: z.string().optional(),
  code: z.string().optional(),
});
export type Contact = Pick<z.infer<typeof contactSchema>, 'at' | 'problem' | 'code'>;

export function readContact(site: SiteFolder): Contact {
  try {
    return readStored(site.file('contact.json'), contactSchema);
  } catch {
    // It is only news, and the agent writes it anew.
    return {};
  }
}

export function writeContact(site: SiteFolder, { at, problem, code }: Contact): void {
  const contact = { format: 'tributary-contact', version: 1, at, problem, code };
  writeStored(site.file('contact.json'), contact, 'anything');
}

/** The lock that a running agent holds. */
export const agentLock = (site: SiteFolder): string => site.file('agent');

export const agentProcess = (site: SiteFolder): number | undefined => lockHolder(agentLock(site));
